"""The sections that every run uses: markets, pricing, GARCH and VaR."""

import datetime as dt
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from gregas.tasks.settings.section import Section

MarketName = Literal["b3", "us"]


class RunSettings(Section):
    """What a run covers."""

    start: dt.date | None = None
    """First date of a run that is given no dates.

    Unset: the first date stored, but for history downloaded only for estimation.
    """
    skip_stages: tuple[str, ...] = ()
    """Stages left out unless a run names them or another stage needs them."""
    memory_mb: int = Field(1000, ge=200)
    """Memory for DuckDB while writing; beyond it, DuckDB spills to disk."""


class MarketSettings(Section):
    """Which calendar and rate convention a ticker follows. Fixed when it is first loaded."""

    default: MarketName = "b3"
    """Market of a ticker that neither its name nor its file's format places."""
    tickers: dict[str, MarketName] = Field(default_factory=dict)
    """Market by ticker, such as { AAPL = "us" }."""


class PricingSettings(Section):
    """Implied volatility and Greeks."""

    price: Literal["auto", "close", "mid"] = "auto"
    """Preferred option price; the other stands in. auto: close on B3, mid in the US."""
    b3_yield: Literal["zero", "implied"] = "zero"
    """Dividend yield on B3: zero, since strikes fall by dividends, or implied as in the US."""


class GarchSettings(Section):
    """Monthly GARCH refits."""

    window: int = Field(1000, ge=50)
    """Sessions of returns before the month that a fit uses."""
    min_returns: int = Field(250, ge=50)
    """With fewer returns in the window there is no fit."""
    significance: float = Field(0.05, gt=0, lt=1)
    """Level at which a variance parameter counts as significant."""

    @model_validator(mode="after")
    def _window_holds_minimum(self) -> Self:
        if self.min_returns > self.window:
            raise ValueError("min_returns cannot exceed window")
        return self


class VarSettings(Section):
    """Value at risk."""

    confidences: tuple[Annotated[float, Field(gt=0.5, lt=1)], ...] = Field(
        (0.95, 0.98, 0.99), min_length=1
    )
    """Confidence levels, as decimals."""
    min_trades: int = Field(5, ge=0)
    """Trades that an option needs on the day to get a VaR. Not applied where unknown."""

    @field_validator("confidences")
    @classmethod
    def _ascending(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(levels)))
