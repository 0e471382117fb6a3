"""A synthetic market as `quant` takes it, with no warehouse: a share, the index and two curves."""

import datetime as dt

import numpy as np
import polars as pl

from gregas.quant.corporate_events import corporate_events
from gregas.quant.factors import MarketData, PastRows
from gregas.quant.markets import B3
from gregas.quant.measures import Book, MeasureRules, RiskRules
from gregas.quant.portfolio.holdings import known_terms, rows_in_force
from gregas.quant.portfolio.valuation import value_rows
from gregas.quant.products.contract import ValuationRules
from gregas.quant.surface.surface import SMILE_COLUMNS
from tests.support.portfolios import RATE, book

TODAY, TOMORROW, EXPIRY = dt.date(2022, 6, 29), dt.date(2022, 6, 30), dt.date(2022, 8, 19)
WINDOW, VOL, REAL_RATE = 250, 0.3, 0.05
DAYS = B3.shift(TOMORROW, np.arange(-WINDOW - 5, 1))
CLOSES = {"AAAA3": 20.0, "IBOV": 100_000.0, "PTAX": 5.0}  # today's; each rises 1% tomorrow
OPTIONS = {"AAAAH20": ("call", 20.0), "AAAAT20": ("put", 20.0)}
RULES = MeasureRules(
    RiskRules((0.95, 0.99), window=WINDOW), (-0.1, 0.0, 0.1), (0.0, 0.05), (-0.01, 0.01)
)
_RANDOM = np.random.default_rng(7)


def _empty(**types):
    return pl.DataFrame(schema={"date": pl.Date} | types)


def _prices(ticker, close):
    z = _RANDOM.standard_normal(DAYS.size)
    returns = np.append(z[:-1] * VOL / 252**0.5, np.log(1.01))
    path = close * np.exp(returns.cumsum() - returns[:-1].sum())
    return pl.DataFrame(
        {"date": DAYS, "ticker": ticker, "close": path, "log_return": returns}
        | {"return_status": "ok", "vol": VOL, "standardised_return": z}
    )


def _curve(name, rate, daily_move):
    path = _RANDOM.normal(0, daily_move, DAYS.size).cumsum()
    rows = pl.DataFrame({"date": DAYS, "curve": name, "rate": rate + path - path[-2]})
    return rows.join(pl.DataFrame({"business_days": [1, 2520]}), how="cross")


PRICES = pl.concat(_prices(*each) for each in CLOSES.items())
VERTICES = pl.concat([_curve("DI1", RATE, 0.001), _curve("REAL", REAL_RATE, 0.0002)])
_GARCH = PRICES.select("date", "vol", "standardised_return", underlying="ticker")
_NUMBERS = ("price", "bid", "ask", "implied_vol", "dividend_yield", "delta", "gamma", "vega")
_CONTRACT = {"ticker": pl.String, "expiry": pl.Date}
_SURFACES = _empty(
    underlying=pl.String,
    expiry=pl.Date,
    status=pl.String,
    **dict.fromkeys(SMILE_COLUMNS, pl.Float64),
)
PAST = PastRows(B3, PRICES, _GARCH, _SURFACES, VERTICES)


def market_data(tickers, stated=None):
    """It has no surface, so options are priced at the GARCH volatility. `stated` adds contracts."""
    quotes = pl.DataFrame(
        [
            (DAYS[0].item(), ticker, EXPIRY, "AAAA3", kind, strike, "european", 1.0)
            for ticker, (kind, strike) in (OPTIONS | (stated or {})).items()
        ],
        ["date", "ticker", "expiry", "underlying", "type", "strike", "style", "multiplier"],
        orient="row",
    )
    futures = _empty(**_CONTRACT, underlying=pl.String, settlement=pl.Float64)
    no_events = pl.DataFrame(schema={"ticker": pl.String, "ex_date": pl.Date})
    return MarketData(
        B3,
        terms=known_terms(quotes, quotes.clear(), futures, tickers),
        analytics=_empty(
            **_CONTRACT, price_source=pl.String, **dict.fromkeys((*_NUMBERS, "theta"), pl.Float64)
        ),
        surfaces=_SURFACES,
        closes=PRICES.select("date", "ticker", "close", "return_status"),
        futures=futures,
        index_settlements=_empty(ticker=pl.String, settlement=pl.Float64),
        garch_vols=_GARCH.select("date", "underlying", "vol"),
        vertices=VERTICES,
        events=corporate_events(
            no_events.with_columns(amount=0.0), no_events.with_columns(factor=1.0)
        ),
        renames=_empty(old_ticker=pl.String, new_ticker=pl.String),
    )


def valued(quantities, date=TODAY, stated=None, **rules):
    """The rows of portfolio_positions for quantities by ticker."""
    rows = book(*(("mine", *each) for each in quantities.items()))
    in_force = rows_in_force(rows, pl.DataFrame({"portfolio": "mine", "date": date}))
    return value_rows(in_force, market_data(quantities, stated), ValuationRules(**rules))


def book_of(quantities, **options):
    return Book(valued(quantities, **options), PAST, RULES)
