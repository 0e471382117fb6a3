"""One underlying on one date: its chains, smiles, distributions, volatility and backtests."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from scipy.special import stdtrit

from gregas import sql
from gregas.quant.chain.quotes import is_two_sided
from gregas.quant.esscher.density import density
from gregas.quant.implied_vol import implied_vol
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.surface import Smile
from gregas.quant.surface.surface import smiles_of
from gregas.tasks.api.arguments import DateLike, as_date, shown
from gregas.tasks.api.views.as_of import AsOf
from gregas.tasks.errors import GregasError

Expiry = DateLike | None

_LAST_WEEK = 5  # business days; so near its expiry, a chain says little about volatility
_DEVIATIONS = 2.5  # of the price at expiry, on each side of the forward
_DENSITY_DEVIATIONS = 3.5


@dataclass(frozen=True)
class UnderlyingView:
    """One underlying at the close of `as_of.date`.

    An `expiry` is a date or ISO text. Without one, a method takes the most traded.
    """

    as_of: AsOf
    name: str

    def last_quote_date(self) -> dt.date | None:
        """The latest date, up to this one, for which option quotes are loaded."""
        return self._rows(
            "SELECT max(date) FROM internal.input_days "
            "WHERE table_name = 'option_quotes' AND key = $name AND date <= $date"
        ).item()

    def expiries(self) -> pl.DataFrame:
        """The day's expiries, the most traded first, but those in their last week at the end."""
        return self._rows(sql.query("underlying/expiries"), least_days=_LAST_WEEK)

    def chain(self, expiry: Expiry = None, nearest: int | None = None) -> pl.DataFrame:
        """One expiry's quotes, marks and Greeks: all, or the `nearest` calls and puts to the spot.

        Gamma is for a 1% rise, vega per volatility point and theta per session.
        """
        expiry = self._expiry(expiry, self.expiries())
        if nearest is not None and not (isinstance(nearest, int) and nearest > 0):
            raise GregasError(f"nearest is {shown(nearest)}, not a count of strikes like 10.")
        per_type = float("inf") if nearest is None else nearest
        return self._rows(sql.query("underlying/chain"), expiry=expiry, per_type=per_type)

    def surface(self) -> pl.DataFrame:
        """The rows of `vol_surfaces` by expiry, each with its term in `months`."""
        return self._rows(
            "FROM vol_surfaces WHERE date = $date AND underlying = $name ORDER BY expiry"
        ).with_columns(months=12 * pl.col("years"))

    def fitted_expiries(self) -> pl.DataFrame:
        """The surface's rows that have a smile, the most quoted first and the last week's last."""
        is_expiring = pl.col("years") < _LAST_WEEK / SESSIONS_PER_YEAR
        fitted = self.surface().drop_nulls("atm_vol")
        return fitted.sort(is_expiring, -pl.col("quotes_used"), "expiry")

    def smile(self, expiry: Expiry = None) -> pl.DataFrame:
        """The fitted `vol` by `strike`, to 2.5 standard deviations on each side of the forward."""
        _, smile = self._smile(expiry)
        reach = _DEVIATIONS * np.sqrt(smile.theta.item())
        strikes = smile.forward.item() * np.exp(np.linspace(-reach, reach, 80))
        return pl.DataFrame({"strike": strikes, "vol": smile.vol(strikes)})

    def smile_quotes(self, expiry: Expiry = None) -> pl.DataFrame:
        """The quotes near the money, each with the `vol` that it implies on the smile's forward."""
        expiry, smile = self._smile(expiry)
        return quotes_on(smile, self._rows(sql.query("underlying/smile_quotes"), expiry=expiry))

    def term_structure(self) -> pl.DataFrame:
        """The rows of `constant_maturity_vols`, each with its term in `months`."""
        return self._rows(
            "FROM constant_maturity_vols WHERE date = $date AND underlying = $name "
            "ORDER BY business_days"
        ).with_columns(months=12 * pl.col("business_days") / SESSIONS_PER_YEAR)

    def volatility_history(self) -> pl.DataFrame:
        """A year of `garch` and near-the-money `implied` volatility."""
        return self._rows(sql.query("underlying/volatility_history"))

    def garch_models(self) -> pl.DataFrame:
        """The model chosen at each fit of the past year. A doubtful one has no significant term."""
        return self._rows(
            "SELECT fit_date, any_value(upper(model)) FILTER (is_selected) AS model, "
            "bool_or(selection = 'none_significant') AS is_doubtful, min(status) AS status "
            "FROM garch_fits WHERE underlying = $name AND fit_date BETWEEN $since AND $date "
            "GROUP BY fit_date ORDER BY fit_date"
        )

    def esscher_prices(self, expiry: Expiry = None) -> pl.DataFrame:
        """Market and Esscher figures by strike, for deltas from 0.05 to 0.95.

        `esscher_gap`, `bid_gap` and `ask_gap` are those prices less the market's.
        """
        expiry = self._expiry(expiry, self.expiries())
        price = pl.col("price")
        return self._rows(sql.query("underlying/esscher_prices"), expiry=expiry).with_columns(
            is_two_sided=is_two_sided(),
            esscher_gap=pl.col("esscher_price") - price,
            bid_gap=pl.col("bid") - price,
            ask_gap=pl.col("ask") - price,
        )

    def esscher_densities(self, expiry: Expiry = None) -> pl.DataFrame:
        """The `probability` per 1% of spot of each `price` at expiry, by `measure`.

        The measures are risk_neutral and physical. Each is drawn through its stored quantiles.
        """
        quantiles = self._rows(
            "FROM esscher_quantiles JOIN (SELECT any_value(spot) AS spot FROM option_analytics "
            "WHERE date = $date AND underlying = $name AND expiry = $expiry) ON true "
            "WHERE date = $date AND underlying = $name AND expiry = $expiry "
            "ORDER BY measure, probability",
            expiry=self._expiry(expiry, self.expiries()),
        )
        schema = {"measure": pl.String, "price": pl.Float64, "probability": pl.Float64}
        found = [pl.DataFrame(schema=schema)]
        for (measure,), law in quantiles.group_by("measure", maintain_order=True):
            gross, height = density(law["probability"].to_numpy(), law["log_return"].to_numpy())
            columns = [[measure] * len(gross), law["spot"][0] * gross, height / 100]
            found.append(pl.DataFrame(columns, schema, orient="col"))
        return pl.concat(found)

    def densities(self, expiry: Expiry = None) -> pl.DataFrame:
        """The same by `source`: the market's where a smile is fitted, esscher and historical."""
        expiry = self._expiry(expiry, self.expiries())
        sources = {"risk_neutral": "esscher", "physical": "historical"}
        found = self.esscher_densities(expiry).sort("measure", descending=True, maintain_order=True)
        found = found.select(
            pl.col("measure").replace(sources).alias("source"), "price", "probability"
        )
        if self.fitted_expiries().filter(pl.col("years") > 0, expiry=expiry).is_empty():
            return found
        _, smile = self._smile(expiry)
        reach = _DENSITY_DEVIATIONS * np.sqrt(smile.theta.item())
        prices = smile.forward.item() * np.exp(np.linspace(-reach, reach, 160))
        heights = smile.density(prices) * smile.spot.item() / 100
        market = pl.DataFrame({"source": "market", "price": prices, "probability": heights})
        return pl.concat([market, found.filter(pl.col("price").is_between(*prices[[0, -1]]))])

    def esscher_bid_ask(self) -> pl.DataFrame:
        """For Esscher and Black-Scholes, the share of prices below, inside and above the spread."""
        return self._rows(sql.query("underlying/esscher_bid_ask"))

    def esscher_paper_table(self) -> pl.DataFrame:
        """The latest of Caleiro's tables, which are made once a month."""
        return self._rows(
            "FROM esscher_paper_table WHERE underlying = $name AND date BETWEEN $since AND $date "
            "QUALIFY date = max(date) OVER () ORDER BY spot_over_strike"
        )

    def rolled_call(self) -> pl.DataFrame:
        """A year of an at-the-money call's VaR and P&L over spot, and the day that each `ended`."""
        rows = self._rows(sql.query("underlying/rolled_call"))
        ended = self.as_of.market(self.name).shift(rows["date"], 1)
        return rows.with_columns(pl.Series("ended", ended))

    def bought_call(self) -> pl.DataFrame:
        """The buyer's side of `rolled_call`, laid out as a portfolio's forecasts are."""
        is_loss = pl.col("pnl") < 0
        return self.rolled_call().select(
            "date", "ended", "pnl", pl.col("is_exception") & is_loss, var="long_var"
        )

    def backtests(self) -> pl.DataFrame:
        """Each VaR method over the whole history: in total, by moneyness and by maturity."""
        return self._rows(
            "FROM var_backtests WHERE scope = 'options' AND underlying = $name "
            "AND observations > 0 AND confidence = $confidence "
            "AND breakdown IN ('total', 'type_moneyness', 'type_maturity')"
        )

    def backtest_subsets(self) -> pl.DataFrame:
        """The calibrated VaR over the whole history: with untraded options, and by regime."""
        return self._rows(sql.query("underlying/backtest_subsets"))

    def weekly_returns(self) -> pl.DataFrame:
        """The mean return of calls, puts and straddles by bucket, with Student's 95% `margin`."""
        rows = self._rows(sql.query("underlying/weekly_returns"))
        weeks = rows["weeks"].to_numpy()
        margin = stdtrit(weeks - 1, 0.975) * rows["deviation"].to_numpy() / np.sqrt(weeks)
        return rows.with_columns(pl.Series("margin", margin, nan_to_null=True))

    def return_verdicts(self) -> pl.DataFrame:
        """What the whole history of returns says of each claim of the theory."""
        return self._rows("FROM study_verdicts WHERE underlying = $name")

    def vega_regression(self) -> pl.DataFrame:
        """The slope of straddles' excess returns on vega, over the whole history: a row or none."""
        return self._rows(
            "SELECT slope, slope_robust_t, observations FROM vega_regressions "
            "WHERE underlying = $name AND bucket IS NULL AND slope_robust_t IS NOT NULL"
        )

    def _rows(self, query: str, **given: Any) -> pl.DataFrame:
        return self.as_of.rows(query, name=self.name, **given)

    def _smile(self, expiry: Expiry) -> tuple[dt.date, Smile]:
        fitted = self.fitted_expiries()
        expiry = self._expiry(expiry, fitted, "fitted smile")
        return expiry, smiles_of(fitted.filter(expiry=expiry))

    def _expiry(self, wanted: Expiry, listed: pl.DataFrame, what: str = "chain") -> dt.date:
        known = listed["expiry"].to_list()
        absent = f"{self.name} has no {what} on {self.as_of.date}"
        if not known:
            raise GregasError(f"{absent}. `gregas run` computes it from the day's quotes.")
        expiry = as_date(wanted, "expiry") or known[0]
        if expiry not in known:
            choices = ", ".join(map(str, sorted(known)))
            raise GregasError(f"{absent} that expires on {expiry}. Try {choices}.")
        return expiry


def quotes_on(smile: Smile, quotes: pl.DataFrame) -> pl.DataFrame:
    """The quotes near the money, each with the `vol` that its price implies on this forward.

    option_analytics has its own forward, on which calls and puts would straddle the smile.
    Options well in the money are left out: their price is mostly the spot's.
    """
    is_call, strike = (quotes["type"] == "call").to_numpy(), quotes["strike"].to_numpy()
    terms = smile.spot, strike, smile.years, smile.rate, smile.dividend_yield
    vol = implied_vol(is_call, quotes["price"].to_numpy(), *terms).vol
    deviations = np.log(strike / smile.forward) / np.sqrt(smile.theta)
    in_the_money = np.where(is_call, -deviations, deviations)
    is_shown = np.isfinite(vol) & (np.abs(deviations) <= _DEVIATIONS) & (in_the_money <= 0.5)
    return quotes.with_columns(vol=vol).filter(is_shown)
