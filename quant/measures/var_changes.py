"""The change of the calibrated VaR from one close to the next, by cause.

Yesterday's holdings take today's prices, then today's volatilities, then today's window of past
days. What is left to reach today's figure is the change of holdings. Each step is a whole VaR, so
the causes add up, and their sizes depend a little on this order.
"""

import polars as pl

from gregas.quant.factors.history import Histories, PastRows
from gregas.quant.measures.var import RiskRules, forecast_risk
from gregas.quant.portfolio.valuation import PORTFOLIO_DAY
from gregas.quant.var.methods import CALIBRATED

VAR_CAUSES = ("prices", "volatility", "window", "holdings")
_KEY = [*PORTFOLIO_DAY, "confidence"]
_SCHEMA = pl.Schema(
    {"portfolio": pl.String, "date": pl.Date, "confidence": pl.Float64, "var": pl.Float64}
)


def var_changes(
    eve: pl.DataFrame,
    kept: pl.DataFrame,
    today: pl.DataFrame,
    unchanged: pl.DataFrame,
    past: PastRows,
    rules: RiskRules,
    histories: Histories,
) -> pl.DataFrame:
    """The rows of portfolio_var_changes. A day has none unless both closes have a VaR.

    Args:
        eve: Valued holdings at the close before each day, sorted by `valuation.POSITION_ORDER`.
        kept: The same holdings, valued at the day's own close.
        today: The days' rows of portfolio_var by the calibrated method.
        unchanged: The portfolio days on which nothing was traded, so that `kept` is what is held.
        past: It starts a session earlier than the first eve's scenarios need.
    """
    rules = rules._replace(variants=((CALIBRATED.name, "implied"),))

    def var(positions: pl.DataFrame, **lags: int) -> pl.DataFrame:
        if positions.is_empty():
            return _SCHEMA.to_frame()
        found = forecast_risk(positions, past, rules._replace(**lags), histories)  # type: ignore[arg-type]
        return found.portfolios.select(_SCHEMA.names())

    def known_or_forecast(known: pl.DataFrame, positions: pl.DataFrame) -> pl.DataFrame:
        wanted = known.join(positions, on=PORTFOLIO_DAY, how="semi")
        others = positions.join(known, on=PORTFOLIO_DAY, how="anti", maintain_order="left")
        return pl.concat([wanted, var(others)])

    def next_day(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(date=pl.Series(past.market.shift(rows["date"], 1)))

    today = today.select(_SCHEMA.names())
    steps = {
        "prices": var(kept, vol_lag=1, window_lag=1),
        "volatility": var(kept, window_lag=1),
        "window": known_or_forecast(today.join(unchanged, on=PORTFOLIO_DAY, how="semi"), kept),
        "holdings": today,
    }
    rows = next_day(known_or_forecast(today, eve)).rename({"var": "start"})
    for cause, figures in steps.items():
        rows = rows.join(figures.rename({"var": cause}), on=_KEY, how="left")
    # A step with no figure, as when all that was held has expired, leaves its part to the next.
    levels = [pl.col("start")]
    for cause in VAR_CAUSES:
        levels.append(pl.coalesce(cause, levels[-1]))
    return (
        rows.drop_nulls(["start", "holdings"])
        .select(*_KEY, **{it: levels[at + 1] - levels[at] for at, it in enumerate(VAR_CAUSES)})
        .unpivot(index=_KEY, variable_name="cause", value_name="amount")
        .sort(_KEY, maintain_order=True)
    )
