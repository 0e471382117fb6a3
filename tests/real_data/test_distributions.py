"""The three distributions against what the Ibovespa then did. Run with -s to see the figures."""

import numpy as np
import polars as pl

from gregas.quant.surface.distribution import PROBABILITIES, STATISTICS
from gregas.tasks.warehouse.published import connect

QUANTILES = STATISTICS[4:]
# One day for each expiry, about a month before it, so that outcomes hardly overlap.
FORECASTS = """
WITH days AS (
    SELECT max(date) AS date, underlying, expiry
    FROM vol_surfaces JOIN esscher_distributions USING (date, underlying, expiry)
    WHERE underlying = 'IBOV' AND quotes_used > 0 AND round(252 * years) BETWEEN 20 AND 25
    GROUP BY ALL
)
SELECT laws.*, prices.close AS outcome
FROM price_distributions AS laws JOIN days USING (date, underlying, expiry)
JOIN prices ON prices.ticker = laws.underlying AND prices.date = laws.expiry
QUALIFY laws.expiry = min(laws.expiry) OVER (PARTITION BY date_trunc('month', laws.expiry))
ORDER BY laws.expiry, source
"""


def test_the_markets_ranges_hold_and_it_forecasts_no_worse_than_past_returns(real_history):
    with connect(real_history) as connection:
        rows = connection.sql(FORECASTS).pl()
    outcome = pl.col("outcome")
    misses = [(outcome - pl.col(name)) / pl.col("spot") for name in QUANTILES]
    losses = (it * (p - (it < 0)) for it, p in zip(misses, PROBABILITIES, strict=True))
    rows = rows.with_columns(loss=1e4 * pl.mean_horizontal(losses))
    scores = rows.group_by("source").agg(
        pl.len(),
        pl.col("loss").mean(),
        middle=outcome.is_between("q25", "q75").mean(),
        below=(outcome < pl.col("q05")).mean(),
        above=(outcome > pl.col("q95")).mean(),
        beyond_98=(~outcome.is_between("q01", "q99")).sum(),
        width=((pl.col("q95") - pl.col("q05")) / pl.col("spot")).mean(),
    )
    gains = rows.filter(source="esscher")["loss"] - rows.filter(source="market")["loss"]
    t = gains.mean() / gains.std() * np.sqrt(gains.len())
    print(*scores.to_dicts(), rows["date"].min(), f"t of the market's gain: {t:.2f}", sep="\n")
    market = scores.filter(source="market").row(0, named=True)
    assert market["len"] > 100
    assert abs(market["below"] + market["above"] - 0.1) < 3 * np.sqrt(0.09 / market["len"])
    assert t > -2
