"""The [backtest] section."""

from pydantic import Field

from gregas.tasks.settings.section import Section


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
