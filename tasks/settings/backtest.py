"""The [backtest] section."""

from gregas.tasks.settings.section import Section


class BacktestSettings(Section):
    """VaR backtests."""
