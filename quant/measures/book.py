"""All that a measure is a function of."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import polars as pl

from gregas.quant.factors.history import Histories, PastRows
from gregas.quant.mandate import Mandate
from gregas.quant.measures.key_rates import dv01_by_curve
from gregas.quant.measures.named_tickers import FirstPriced
from gregas.quant.measures.var import RiskForecasts, RiskRules, forecast_risk


class MeasureRules(NamedTuple):
    risk: RiskRules
    spot_shocks: tuple[float, ...] = ()
    vol_shocks: tuple[float, ...] = ()
    rate_shocks: tuple[float, ...] = ()
    long_horizons: tuple[int, ...] = ()


@dataclass(frozen=True)
class Book:
    """Valued holdings and the market's past. What several measures share is worked out once."""

    positions: pl.DataFrame  # rows of portfolio_positions, sorted by `valuation.POSITION_ORDER`
    past: PastRows  # of their underlyings and the market's index
    rules: MeasureRules
    # What has been built from `past`. Books on the same past may share it.
    histories: Histories = field(default_factory=dict)
    with_history: bool = True  # whether `past` goes back further than the scenario window
    mandate: Mandate = field(default_factory=Mandate)
    # The rows of the named scenarios' past dates, if `past` does not reach them.
    past_spans: PastRows | None = None
    first_priced: FirstPriced | None = None  # of the mandate's tickers; None trusts them all

    @cached_property
    def key_rates(self) -> pl.DataFrame:
        return dv01_by_curve(self.positions, self.past.market)

    @cached_property
    def forecasts(self) -> RiskForecasts:
        return forecast_risk(self.positions, self.past, self.rules.risk, self.histories)
