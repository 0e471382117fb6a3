"""The sections on scenarios and their tests: [scenarios] and [backtest]."""

from typing import Self

from pydantic import Field, model_validator

from gregas.tasks.settings.section import Section


class ScenarioSettings(Section):
    """The filtered historical and calibrated methods."""

    window: int = Field(500, ge=20, le=5000)
    """Sessions, up to the forecast's own, that serve as filtered historical scenarios."""
    min_scenarios: int = Field(100, ge=20)
    """With fewer standardised returns in the window there is no filtered historical VaR."""
    calibration_window: int = Field(250, ge=60, le=5000)
    """Sessions of its own past errors that correct the calibrated VaR."""
    tick: float = Field(0.01, ge=0)
    """Smallest change of an option's price, and so the least calibrated VaR of one option."""

    @model_validator(mode="after")
    def _window_holds_minimum(self) -> Self:
        if self.min_scenarios > self.window:
            raise ValueError("min_scenarios cannot exceed window")
        return self


class BacktestSettings(Section):
    """VaR backtests."""

    significance: float = Field(0.05, ge=0.01, le=0.2)
    """Chance that the interval of an exception rate misses the true rate: 0.05 gives 95%."""
    min_days: int = Field(30, ge=1)
    """With fewer days of outcomes there is no interval, verdict or traffic light."""
    resamples: int = Field(999, ge=999, le=100_000)
    """Bootstrap resamples behind a pooled interval."""
    basel_days: int = Field(250, ge=1)
    """Latest observations on which a portfolio's traffic light rests."""
