"""A small fund, and the bond prices, dollar and futures that value it."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import polars as pl

from gregas.quant.bonds import LFT, LTN, NTN_B, NTN_F, Payments, quotations
from gregas.quant.calendars import interest_days
from gregas.quant.futures import DI1_FACE_VALUE, MONTH_LETTERS
from gregas.quant.listed_futures import PTAX, listed_future
from gregas.quant.support.arrays import Floats
from gregas.tasks.sources.synthetic.market import YEAR, SyntheticMarket, mean_reverting

NAME = "synthetic fund"
HELD_SESSIONS = 40
_PRICED_SESSIONS = 550  # enough for the usual window of scenarios on each day that it is held
_INFLATION = 0.045
_COLUMNS = {"ticker": pl.String, "expiry": pl.Date, "quantity": pl.Float64, "value": pl.Float64}
_COLUMNS |= {"proxy": pl.String, "beta": pl.Float64}


def fund_tables(market: SyntheticMarket) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each file's stem and rows."""
    macro = _Macro(market)
    yield "bonds", macro.bonds()
    yield "ptax", pl.DataFrame({"date": macro.dates, "ticker": PTAX, "close": macro.ptax})
    yield "futures", macro.futures()
    yield "fund", _positions(market)


def _positions(market: SyntheticMarket) -> pl.DataFrame:
    """It hedges its LTN from the first day on which there are DI1 settlements."""
    year, shape = market.shape.last.year, market.shape
    held = [
        (market.papers[0].ticker, None, 20_000, None, None, None),
        (LTN, dt.date(year + 2, 1, 1), 2000, None, None, None),
        (NTN_F, dt.date(year + 6, 1, 1), 500, None, None, None),
        (NTN_B, dt.date(year + 5, 5, 15), 250, None, None, None),
        (LFT, dt.date(year + 4, 3, 1), 150, None, None, None),
        (_january("WDO", year + 2), None, -6, None, None, None),
        (_january("DDI", year + 2), None, 1, None, None, None),
        (f"DAPK{(year + 5) % 100:02}", None, -2, None, None, None),
        ("CAIXA", None, 200_000, None, "CDI", None),
        ("CDB", None, None, 500_000, "CDI", 1.05),
        ("FUNDO DE ACOES", None, None, 400_000, "IBOV", 0.9),
        ("FUNDO CAMBIAL", None, None, 300_000, PTAX, None),
        ("DEBENTURE", None, None, 150_000, None, None),
    ]
    first = max(market.sessions[-HELD_SESSIONS:][0].item(), shape.first)
    books = {first: held}
    if shape.price_reports:
        hedged = max(market.sessions[-shape.price_reports :][0].item(), first)
        books[hedged] = [*held, (_january("DI1", year + 2), None, -20, None, None, None)]
    return pl.concat(
        pl.DataFrame(rows, _COLUMNS, orient="row").with_columns(portfolio=pl.lit(NAME), date=date)
        for date, rows in books.items()
    )


def _january(root: str, year: int) -> str:
    return f"{root}F{year % 100:02}"


class _Macro:
    """Real rates, spreads and the dollar over the market's last sessions."""

    def __init__(self, market: SyntheticMarket) -> None:
        self._market, self._random = market, np.random.default_rng([market.shape.seed, 1])
        self._days = np.arange(len(market.sessions))[-_PRICED_SESSIONS:]
        self.dates = market.sessions[self._days]
        elapsed = interest_days(self.dates[0], self.dates) / YEAR
        self._ntnb_vna = 4200 * (1 + _INFLATION) ** elapsed
        accrued = np.log1p(market.cdi[self._days[:-1]]) * np.diff(elapsed)
        self._lft_vna = 14_000 * np.exp(np.append(0.0, accrued.cumsum()))
        self._real, self._dollar_rate = self._wander(0.065, 0.004), self._wander(0.05, 0.003)
        # The dollar tends to rise when shares fall.
        index = np.log(market.close[self._days, market.index])
        self._dollar = 5.4 * np.exp(self._wander(0.0, 0.045) - 0.3 * (index - index[-1]))
        self.ptax = np.round(self._dollar * np.exp(self._random.normal(0, 0.002, index.size)), 4)

    def _wander(self, level: float, deviation: float) -> Floats:
        return level + mean_reverting(self._random, (self.dates.size,), 0.99, deviation)

    def bonds(self) -> pl.DataFrame:
        year = self._market.shape.last.year
        issues = [(LTN, dt.date(year + each, 1, 1)) for each in (1, 2, 3)]
        issues += [(NTN_F, dt.date(year + 6, 1, 1)), (LFT, dt.date(year + 4, 3, 1))]
        issues += [(NTN_B, dt.date(year + each, 5, 15)) for each in (2, 5, 10)]
        return pl.concat(self._bond(*each) for each in issues).sort("date", "ticker", "expiry")

    def _bond(self, kind: str, expiry: dt.date) -> pl.DataFrame:
        kinds, expiries = [kind] * self.dates.size, [expiry] * self.dates.size
        if kind == LFT:
            rates, face = self._wander(0.001, 0.0002), self._lft_vna / 100
        elif kind == NTN_B:
            rates, face = self._real + self._wander(0.0, 0.0007), self._ntnb_vna / 100
        else:
            owed = Payments.of(kinds, self.dates, expiries)
            zero_rates = self._market.rate(self._days[owed.bond], owed.days)
            worths = owed.total(owed.amounts * (1 + zero_rates) ** -owed.years)
            rates = np.expm1(owed.spreads(worths)) + self._wander(0.001, 0.0007)
            face = np.ones(self.dates.size)
        rates = np.round(rates, 6)
        prices = np.round(quotations(kinds, self.dates, expiries, rates) * face, 6)
        rows = {"date": self.dates, "ticker": kind, "expiry": expiry, "rate": rates}
        return pl.DataFrame(rows | {"price": prices})

    def futures(self) -> pl.DataFrame:
        """The dollar's next three months and its Januaries, and two DAPs."""
        year = self._market.shape.last.year
        first, last = self.dates[[0, -1]].astype("datetime64[M]")
        months = [*np.arange(first + 1, last + 4).tolist(), dt.date(year + 2, 1, 1)]
        tickers = {
            f"{root}{MONTH_LETTERS[month.month - 1]}{month:%y}"
            for root in ("DOL", "DDI")
            for month in months
        }
        tickers |= {f"DAPK{(year + each) % 100:02}" for each in (2, 5)}
        return pl.concat(map(self._future, sorted(tickers))).sort("date", "ticker")

    def _future(self, ticker: str) -> pl.DataFrame:
        root, expiry = listed_future(ticker) or ("", dt.date.min)
        days = interest_days(self.dates, np.datetime64(expiry))
        years = days / YEAR
        dollars = self._dollar * (1 + self._dollar_rate) ** -years
        prices = {
            "DOL": 1000 * dollars * (1 + self._market.rate(self._days, days.clip(1))) ** years,
            "DDI": DI1_FACE_VALUE * dollars / np.append(self.ptax[0], self.ptax[:-1]),
            "DAP": DI1_FACE_VALUE * (1 + self._real) ** -years,
        }[root]
        is_listed = (days > 0) & ((days <= YEAR / 4) | (root == "DAP") | (expiry.month == 1))
        rows = {"date": self.dates, "ticker": ticker, "settlement": np.round(prices, 2)}
        return pl.DataFrame(rows).filter(is_listed)
