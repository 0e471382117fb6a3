"""The whole market on one date: every underlying, the VaR of its options, and interest rates."""

from dataclasses import dataclass

import polars as pl

from gregas import sql
from gregas.quant.markets import MARKETS
from gregas.tasks.api.arguments import shown
from gregas.tasks.api.views.as_of import AsOf
from gregas.tasks.api.views.rates import Rates, rates_of
from gregas.tasks.api.views.standing import worst
from gregas.tasks.errors import GregasError

LEAST_SESSIONS_TO_RANK = 60  # a rank among fewer says little of a year
SCREENS = {
    "all": pl.lit(True),
    "rich": pl.col("premium") > 0,
    "cheap": pl.col("premium") < 0,
    "high": pl.col("atm_rank") >= 0.8,
    "low": pl.col("atm_rank") <= 0.2,
    "puts": pl.col("skew") > 0,
    "calls": pl.col("skew") < 0,
}


@dataclass(frozen=True)
class MarketView:
    """Every underlying at the close of `as_of.date`."""

    as_of: AsOf

    def underlyings(self) -> pl.DataFrame:
        """A row for each underlying, the most traded first.

        It has the close, one-month implied and GARCH volatility with their ranks in the past year,
        the `premium` of the one over the other, skew and volume. Of the single options' VaR, it has
        the last session's `breaches` among those `tested`, the whole history's `exception_rate`,
        and the worse side's `standing`.
        """
        found = self.as_of.rows(
            sql.query("market/underlyings"), least_sessions=LEAST_SESSIONS_TO_RANK
        )
        day = self.option_exceptions().group_by("underlying").agg(pl.sum("breaches", "tested"))
        tests = self.option_backtests()
        observed = pl.sum("observations")
        history = tests.group_by("underlying").agg(
            exception_rate=pl.when(observed > 0).then(pl.sum("exceptions") / observed)
        )
        judged = tests.drop_nulls("verdict").rows_by_key("underlying", named=True)
        standings = [worst(judged.get(name, ())) for name in found["underlying"]]
        return (
            found.join(day, "underlying", "left", maintain_order="left")
            .join(history, "underlying", "left", maintain_order="left")
            .with_columns(pl.Series("standing", standings, pl.String))
            .with_columns(premium=pl.col("atm_vol") - pl.col("garch_vol"))
        )

    def screen(self, name: str = "all", find: str = "", least_trades: int = 0) -> pl.DataFrame:
        """The rows of `underlyings` that pass a screen.

        Args:
            name: `rich` or `cheap` for implied above or below GARCH; `high` or `low` for an implied
                rank in the top or bottom fifth; `puts` or `calls` for the dearer side of the skew.
            find: Parts of tickers, such as "PETR, VALE3".
        """
        if name not in SCREENS:
            raise GregasError(f"The screen is {shown(name)}, not one of {', '.join(SCREENS)}.")
        rows = self.underlyings()
        if wanted := find.upper().replace(",", " ").split():
            rows = rows.filter(pl.col("underlying").str.contains_any(wanted))
        return rows.filter(SCREENS[name], pl.col("trades").fill_null(0) >= least_trades)

    def option_exceptions(self) -> pl.DataFrame:
        """By underlying and side, the forecasts that the date `tested`, and their `breaches`."""
        query, date = sql.query("market/option_exceptions"), self.as_of.date
        return pl.concat(
            self.as_of.rows(query, market=name, made=market.shift(date, -1).item()).filter(
                bool(market.is_session(date))
            )
            for name, market in MARKETS.items()
        )

    def option_backtests(self) -> pl.DataFrame:
        """The calibrated VaR's backtest by underlying and side, over the whole history."""
        return self.as_of.rows(
            "FROM var_backtests WHERE method = 'calibrated' AND confidence = $confidence "
            "AND breakdown = 'total' AND scope = 'options'"
        )

    def rates(self) -> list[Rates]:
        """The interest rates of each market that has any in the past year."""
        return [rates for market in MARKETS.values() if (rates := rates_of(self.as_of, market))]
