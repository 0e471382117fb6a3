"""The [book] section, on the user's own portfolios."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field, field_validator

from gregas.tasks.settings.section import Section


class BookSettings(Section):
    """The user's own portfolios."""

    horizon_days: int = Field(1, ge=1, le=60)
    """Sessions that a portfolio's VaR and P&L look ahead."""
    long_horizons: tuple[Annotated[int, Field(ge=2, le=60)], ...] = (21,)
    """Further horizons, in sessions, at which the `calibrated` VaR is stored and backtested."""
    known_events: dict[str, tuple[dt.date, ...]] = Field(default_factory=dict)
    """By ticker, the first sessions to close after its news, such as { PETR4 = [2026-03-06] }."""
    marks: Literal["surface", "last_trade"] = "surface"
    """The price of an option in value, Greeks and P&L. Risk always comes from the surface."""
    di1_quantity: Literal["price", "rate"] = "price"
    """What a positive DI1, DDI or DAP is long: its price (PU), or the rate, as it is traded."""
    interest_in_var: bool = False
    """Whether a bond's VaR counts the CDI that it earns over the horizon. Backtests follow suit."""
    multipliers: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    """Money per point of one option or future, by ticker or pattern, such as { "ES*" = 50 }."""
    spot_shocks: tuple[Annotated[float, Field(gt=-1)], ...] = Field(
        (-0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2), min_length=1
    )
    """Relative changes of the spot in the stress grid, as decimals."""
    vol_shocks: tuple[Annotated[float, Field(gt=-2, lt=2)], ...] = Field(
        (-0.1, -0.05, 0.0, 0.1, 0.2), min_length=1
    )
    """Changes added to implied volatility in the stress grid, as decimals."""
    rate_shocks: tuple[Annotated[float, Field(gt=-0.5, lt=0.5)], ...] = Field(
        (-0.03, -0.01, 0.01, 0.03), min_length=1
    )
    """Changes added to annual rates in the rate scenarios, as decimals: 0.01 is 100 bp."""
    crises: bool = True
    """Whether the usual Brazilian crises are named scenarios, where their prices are loaded."""
    replay_days: int = Field(250, ge=0, le=5000)
    """Sessions over which a portfolio's latest shape is replayed, for a hypothetical backtest."""

    @field_validator("spot_shocks", "vol_shocks", "rate_shocks", "long_horizons")
    @classmethod
    def _ascending(cls, shocks: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(shocks)))

    @field_validator("known_events")
    @classmethod
    def _by_ticker(cls, events: dict[str, tuple[dt.date, ...]]) -> dict[str, tuple[dt.date, ...]]:
        merged: dict[str, set[dt.date]] = {}
        for ticker, days in events.items():
            merged.setdefault(ticker.strip().upper(), set()).update(days)
        return {ticker: tuple(sorted(merged[ticker])) for ticker in sorted(merged)}
