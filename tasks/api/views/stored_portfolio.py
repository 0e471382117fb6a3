"""The portfolios that a run has computed, with only the outcomes that were known on the date."""

from dataclasses import dataclass

import polars as pl

from gregas import sql
from gregas.quant.markets import MARKETS
from gregas.quant.portfolio.caveats import SEPARATOR
from gregas.quant.portfolio.interest import TESTED_PNL
from gregas.tasks.api.views.as_of import CURRENCIES, AsOf, Row
from gregas.tasks.errors import GregasError

_OUTCOME = ("pnl", "interest_left_out", "is_exception")
# A caveat of the method matters once the holdings behind it make up this much of the VaR.
_MATERIAL_SHARE = 0.2
# These make a figure wrong or incomplete, however small the holding's part seems.
_ALWAYS_MATERIAL = ["risk_not_measured", "possible_split", "reused_ticker", "unpriced_event"]


@dataclass(frozen=True)
class VarRecord:
    """A year of one portfolio's calibrated VaR."""

    name: str
    currency: str
    latest: Row  # the last forecast, without its outcome
    settled: pl.DataFrame  # forecasts by the day they `ended`, up to the date
    today: Row | None  # the one that ended on the date, if its P&L is known

    @property
    def is_exception(self) -> bool:
        return bool(self.today and self.today["is_exception"])

    @property
    def is_partial(self) -> bool:
        return bool(self.latest["is_partial"])


@dataclass(frozen=True)
class PortfoliosView:
    """All stored portfolios side by side, at the close of `as_of.date`."""

    as_of: AsOf

    def named(self, name: str) -> "PortfolioView":
        """The view of one of them."""
        known = self.as_of.rows("SELECT DISTINCT portfolio FROM portfolio_var ORDER BY 1")
        if name not in known["portfolio"].to_list():
            names = ", ".join(known["portfolio"].head(10))
            hint = f"Try {names}." if names else "Load positions, and then `gregas run`."
            raise GregasError(f"There are no results for a portfolio named {name!r}. {hint}")
        return PortfolioView(self.as_of, name)

    def has_positions(self) -> bool:
        """Whether any positions are loaded, computed or not."""
        return not self.as_of.rows("SELECT 1 FROM positions LIMIT 1").is_empty()

    def var_records(self) -> list[VarRecord]:
        """Those held in the past year: exceptions first, then the current ones, by VaR."""
        date, found = self.as_of.date, []
        history = self.as_of.rows(sql.query("stored_portfolio/var_history"))
        for (name,), rows in history.group_by("portfolio"):
            market = rows["market"][0] or "b3"
            settled = _with_end(rows, market).filter(pl.col("ended") <= date)
            ended = settled.filter(pl.col("pnl").is_not_null(), ended=date).to_dicts()
            latest = rows.drop(*_OUTCOME, strict=False).row(-1, named=True)
            today = ended[0] if ended else None
            found.append(VarRecord(name, CURRENCIES[market], latest, settled, today))
        return sorted(
            found,
            key=lambda each: (
                not each.is_exception,
                each.latest["date"] != date,
                -(each.latest["var"] or float("inf")),  # one with no VaR must not drop out of sight
                each.name,
            ),
        )

    def exposures(self) -> pl.DataFrame:
        """Each one's value, sensitivities and costs, with its worst past day and week."""
        return self.as_of.rows(sql.query("stored_portfolio/exposures"))

    def deliveries(self) -> pl.DataFrame:
        """The shares and cash that options in the money and near expiry would bring."""
        return self.as_of.rows(
            "FROM portfolio_deliveries WHERE date = $date "
            "ORDER BY expiry, abs(cash) DESC, portfolio, ticker"
        )

    def backtests(self) -> pl.DataFrame:
        """The backtest of each one's calibrated VaR, over the whole history."""
        return self.as_of.rows(
            "FROM var_backtests WHERE method = 'calibrated' AND confidence = $confidence "
            "AND breakdown = 'total' AND scope = 'portfolio'"
        )

    def hypothetical_backtests(self) -> pl.DataFrame:
        """The same for the date's holdings replayed over the past, where a run did so."""
        return self.as_of.rows(
            "FROM hypothetical_backtests WHERE as_of = $date AND method = 'calibrated' "
            "AND confidence = $confidence"
        )


@dataclass(frozen=True)
class PortfolioView:
    """One stored portfolio at the close of `as_of.date`."""

    as_of: AsOf
    name: str

    def var_record(self) -> VarRecord:
        """The latest VaR, and the past year's against their P&L."""
        for record in PortfoliosView(self.as_of).var_records():
            if record.name == self.name:
                return record
        raise GregasError(f"{self.name} has no VaR in the year to {self.as_of.date}.")

    def var_by_method(self) -> pl.DataFrame:
        """The VaR by every method, each with its backtest over the whole history."""
        return self._rows(sql.query("stored_portfolio/var_by_method"))

    def positions(self) -> pl.DataFrame:
        """The valued positions, each with its part of the VaR. `left_out` has the others."""
        return self._rows(sql.query("stored_portfolio/positions"))

    def var_by_position(self) -> pl.DataFrame:
        """The same rows, the largest part first. `label` tells bonds of one ticker apart."""
        dated = pl.concat_str("ticker", "expiry", separator=" ", ignore_nulls=True)
        label = pl.when(pl.col("ticker").is_duplicated()).then(dated).otherwise("ticker")
        rows = self.positions().with_columns(label=label)
        return rows.sort(-pl.col("var").abs(), "label", nulls_last=True)

    def var_by_underlying(self) -> pl.DataFrame:
        """Each underlying's part of the VaR, the largest first. A ticker stands in for none."""
        parts = self.positions().drop_nulls("var")
        totals = parts.group_by(underlying=pl.coalesce("underlying", "ticker")).agg(pl.sum("var"))
        return totals.sort(-pl.col("var").abs(), "underlying")

    def left_out(self) -> pl.DataFrame:
        """The holdings that could not be valued, and so are in no figure."""
        return self._rows(
            "SELECT ticker, expiry, quantity, caveats, status FROM portfolio_positions "
            "WHERE date = $date AND portfolio = $name "
            "AND NOT coalesce(is_valued, mark IS NOT NULL) "
            "ORDER BY abs(quantity) DESC, ticker, expiry"
        )

    def caveats(self) -> pl.DataFrame:
        """Each caveat of the calibrated VaR, with the holdings concerned and their share of it.

        `is_material` marks those that could change a decision.
        """
        query = sql.query("stored_portfolio/material_caveats")
        return self.as_of.rows(
            query, name=self.name, always=_ALWAYS_MATERIAL, least=_MATERIAL_SHARE
        )

    def marked_to_model(self, forecast: Row) -> int:
        """How many of a forecast's positions a model valued. Its own count adds those left out."""
        return int(forecast["marked_to_model"]) - len(self.left_out())

    def stress(self) -> pl.DataFrame:
        """The P&L of each instant shock to spots and volatility."""
        return self._table("portfolio_stress", "vol_shock DESC, spot_shock")

    def historical_stress(self) -> pl.DataFrame:
        """The P&L under the worst past days and weeks, which a run keeps for the latest date."""
        return self._table("portfolio_historical_stress", "span, rank")

    def rate_stress(self) -> pl.DataFrame:
        """The P&L of parallel and slope shocks to rates."""
        return self._table("portfolio_rate_stress", "rate_shock")

    def dv01(self) -> pl.DataFrame:
        """The gain if the rate of each vertex rises by one basis point."""
        return self._table("portfolio_dv01", "business_days")

    def dv01_by_curve(self) -> pl.DataFrame:
        """The same for each of the nominal, real and dollar curves."""
        return self._table("portfolio_curve_dv01", "curve = 'dollar', curve, business_days")

    def net_assets(self) -> float | None:
        """As stated, or else the holdings' value. None if that is not positive."""
        return next(iter(self._table("portfolio_net_assets", "date")["net_assets"]), None)

    def total_dv01(self) -> float:
        return float(self.dv01()["dv01"].sum())

    def backtests_by_regime(self) -> pl.DataFrame:
        """The calibrated VaR over the whole history, by volatility regime."""
        return self._rows(
            "FROM var_backtests_by_regime WHERE portfolio = $name AND scope = 'portfolio' "
            "AND method = 'calibrated' AND confidence = $confidence AND observations > 0 "
            "ORDER BY regime"
        )

    def hypothetical_var(self) -> pl.DataFrame:
        """The calibrated VaR and P&L of the date's holdings replayed, and the day each `ended`."""
        rows = self._rows(
            "FROM hypothetical_var WHERE as_of = $date AND portfolio = $name AND pnl IS NOT NULL "
            "AND method = 'calibrated' AND confidence = $confidence ORDER BY date"
        )
        history = self._rows(sql.query("stored_portfolio/var_history"))
        markets = history.filter(portfolio=self.name)["market"].drop_nulls()
        return _with_end(rows, markets[0] if len(markets) else "b3")

    def hypothetical_caveats(self) -> pl.DataFrame:
        """Each `caveat` of the replay, with its number of `days`."""
        codes = self.hypothetical_var()["caveats"].drop_nulls().str.split(SEPARATOR).explode()
        return codes.rename("caveat").value_counts(name="days").sort("caveat")

    def _rows(self, query: str) -> pl.DataFrame:
        return self.as_of.rows(query, name=self.name)

    def _table(self, table: str, order: str) -> pl.DataFrame:
        return self._rows(f"FROM {table} WHERE date = $date AND portfolio = $name ORDER BY {order}")


def has_interest(forecasts: pl.DataFrame) -> bool:
    """Whether some P&L holds interest that its VaR leaves out. An earlier version stored none."""
    return "interest_left_out" in forecasts and (forecasts["interest_left_out"] != 0).any()


def as_tested(forecasts: pl.DataFrame) -> pl.DataFrame:
    """With each `pnl` as the backtest has it, so that a chart's exceptions lie beyond its VaR."""
    return forecasts.with_columns(TESTED_PNL) if has_interest(forecasts) else forecasts


def against_var(forecasts: pl.DataFrame) -> pl.DataFrame:
    """Each tested `pnl` on the day that it `ended`, with the `floor` that its VaR set."""
    is_exception = pl.col("is_exception").fill_null(False)
    return as_tested(forecasts).select("ended", "pnl", is_exception, floor=-pl.col("var"))


def _with_end(forecasts: pl.DataFrame, market: str) -> pl.DataFrame:
    ended = MARKETS[market].shift(forecasts["date"], forecasts["horizon_days"].to_numpy())
    return forecasts.with_columns(pl.Series("ended", ended))
