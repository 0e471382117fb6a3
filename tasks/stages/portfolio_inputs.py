"""The rows and rules that value a portfolio and make its scenarios.

The stages, the summaries and `gregas risk` all take them from here, so that their figures agree.
"""

from functools import partial

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.corporate_events import corporate_events
from gregas.quant.curves import SHORT_RATE_MAX_AGE
from gregas.quant.factors import derived
from gregas.quant.factors.bond_curves import BOND_PRICES
from gregas.quant.factors.history import PastRows
from gregas.quant.factors.snapshot import (
    CARRIED_SESSIONS,
    STAND_IN_SESSIONS,
    STRIKE_CUTS,
    MarketData,
)
from gregas.quant.futures import DI1
from gregas.quant.markets import Market
from gregas.quant.measures import MeasureRules, RiskRules
from gregas.quant.portfolio import holdings
from gregas.quant.products import PRODUCTS
from gregas.quant.products.baskets import BASKETS
from gregas.quant.products.contract import ValuationRules
from gregas.quant.products.index_future import with_mini_futures
from gregas.quant.renames import under_every_name
from gregas.quant.surface.surface import SMILE_COLUMNS
from gregas.tasks.engine.contract import ALL_HISTORY, Batch, Frames, Read
from gregas.tasks.settings import Settings
from gregas.tasks.warehouse.inputs import INPUTS
from gregas.tasks.warehouse.statements import execute

_IS_HELD = "ticker IN (SELECT ticker FROM positions)"
_CONTRACT = ("date", "ticker", "expiry")
_TERMS = (*_CONTRACT, "underlying", "type", "strike", "style", "multiplier")
_RETURNS = ("date", "ticker", "close", "log_return", "return_status")
_TRADING = ("quantity", "bid", "ask")
_OWN_QUOTE = ("price", "price_source", "bid", "ask", "implied_vol", "dividend_yield")
_SMILE = ("date", "underlying", "expiry", "status", *SMILE_COLUMNS)
_BASKETS = "internal.basket_options"
_STRIKE_CUTS = (
    "(SELECT ticker AS underlying, date, amount AS cut FROM internal.event_signs "
    "WHERE amount > 0 AND factor = 1)"
)
_surfaces = partial(
    Read,
    "vol_surfaces",
    of="linked",
    columns=_SMILE,
    where="ssvi_theta IS NOT NULL AND status <> 'assumed'",  # a guess is no basis for a VaR
)


def valuation_reads(settings: Settings, earlier: int = 0) -> tuple[Read, ...]:
    """What `market_data` needs for a date, and for that many sessions `earlier`."""
    horizon, recent = settings.book.horizon_days, STAND_IN_SESSIONS + earlier
    linked, carried = partial(Read, ahead=horizon, of="linked"), CARRIED_SESSIONS + earlier
    return (
        linked("option_quotes", ALL_HISTORY, columns=(*_TERMS, *_TRADING), where=_IS_HELD),
        linked("contracts", ALL_HISTORY, columns=_TERMS, where=_IS_HELD),
        linked(
            "option_analytics",
            columns=(*_CONTRACT, *_OWN_QUOTE, "delta", "gamma", "vega", "theta"),
            where=_IS_HELD,
        ),
        _surfaces(recent, horizon, columns=(*_SMILE, "wings")),
        linked(
            "futures",
            ALL_HISTORY,
            columns=(*_CONTRACT, "underlying", "settlement"),
            where=f"underlying <> '{DI1}' OR {_IS_HELD}",
        ),
        # An old close says how an option ended.
        linked(
            "prices", ALL_HISTORY, columns=("date", "ticker", "close", "return_status", *_TRADING)
        ),
        linked("garch_vols", recent, columns=("date", "underlying", "vol")),
        linked("index_settlements"),
        linked("dividends", ALL_HISTORY),
        linked("splits", ALL_HISTORY),
        linked("option_quotes", ALL_HISTORY, name=STRIKE_CUTS, derived=_STRIKE_CUTS),
        linked("option_quotes", ALL_HISTORY, where=_IS_HELD, name=BASKETS, derived=_BASKETS),
        linked("renames", ALL_HISTORY),
        Read("curve_vertices", SHORT_RATE_MAX_AGE + carried, horizon, of="market"),
        *(linked(table, carried) for table in _product_tables()),
    )


def _product_tables() -> list[str]:
    return sorted({table for product in PRODUCTS for table in product.tables})


def market_data(frames: Frames, market: Market, tickers: pl.Series) -> MarketData:
    """From the frames of `valuation_reads`, for a portfolio with those tickers."""
    named = partial(under_every_name, renames=frames["renames"])
    futures = with_mini_futures(frames["futures"])
    events = (named(frames[it], column="ticker", date="ex_date") for it in ("dividends", "splits"))
    quotes, closes = frames["option_quotes"], named(frames["prices"], column="ticker")
    trading = pl.concat([quotes, closes], how="diagonal").select(*_CONTRACT, *_TRADING)
    return MarketData(
        market,
        terms=holdings.known_terms(quotes.drop(_TRADING), frames["contracts"], futures, tickers),
        analytics=frames["option_analytics"],
        surfaces=named(frames["vol_surfaces"], column="underlying"),
        closes=closes.drop(_TRADING),
        futures=futures,
        index_settlements=frames["index_settlements"],
        garch_vols=named(frames["garch_vols"], column="underlying"),
        vertices=derived.with_curves(
            frames["curve_vertices"], futures, frames[BOND_PRICES], market
        ),
        events=corporate_events(*events),
        renames=frames["renames"],
        trading=trading.rename({"quantity": "volume"}),
        tables={table: frames[table] for table in (*_product_tables(), STRIKE_CUTS, BASKETS)},
    )


def return_reads(back: int) -> tuple[Read, ...]:
    return (
        Read("prices", back, of="linked", columns=_RETURNS),
        Read("renames", ALL_HISTORY, of="linked"),
    )


def past_reads(back: int) -> tuple[Read, ...]:
    """What `past_rows` needs for the moves of that many sessions. Links must include the index."""
    linked = partial(Read, back=back, of="linked")
    return (
        *return_reads(back),
        linked("garch_vols", columns=("date", "underlying", "vol", "standardised_return")),
        _surfaces(back),
        linked(BOND_PRICES, columns=("date", "ticker", "expiry", "rate")),
        linked(
            "futures",
            columns=(*_CONTRACT, "underlying", "settlement"),
            where=f"underlying <> '{DI1}'",
        ),
        Read(
            "curve_vertices", back, of="market", columns=("date", "curve", "business_days", "rate")
        ),
    )


def past_rows(frames: Frames, market: Market) -> PastRows:
    named = partial(under_every_name, renames=frames["renames"])
    futures, bonds = frames["futures"], frames[BOND_PRICES]
    return PastRows(
        market,
        derived.with_futures_returns(named(frames["prices"], column="ticker"), futures, market),
        named(frames["garch_vols"], column="underlying"),
        named(frames["vol_surfaces"], column="underlying"),
        derived.with_curves_and_spreads(frames["curve_vertices"], futures, bonds, market),
        futures,
    )


def valuation_rules(settings: Settings) -> ValuationRules:
    book = settings.book
    return ValuationRules(
        book.horizon_days,
        book.marks == "last_trade",
        book.multipliers,
        settings.scenarios.tick,
        book.di1_quantity == "rate",
    )


def risk_rules(settings: Settings) -> RiskRules:
    chosen = settings.scenarios
    return RiskRules(
        settings.var.confidences,
        settings.book.horizon_days,
        chosen.window,
        chosen.min_scenarios,
        events=tuple(settings.book.known_events.items()),
        counts_interest=settings.book.interest_in_var,
    )


def measure_rules(settings: Settings) -> MeasureRules:
    book = settings.book
    return MeasureRules(
        risk_rules(settings),
        book.spot_shocks,
        book.vol_shocks,
        book.rate_shocks,
        long_horizons=book.long_horizons,
    )


def read_linked(connection: DuckDBPyConnection, reads: tuple[Read, ...], batch: Batch) -> Frames:
    """The frames that a stage would get for linked and market reads, from any connection."""
    frames = {}
    for read in reads:
        table = INPUTS.get(read.table)
        key, date = (table.key_column, table.date_column) if table else ("underlying", "date")
        keys = [batch.market.name] if read.of == "market" else batch.links["linked"].unique()
        span = batch.market.shift([batch.first, batch.last], [-read.back, read.ahead])
        frames[read.name or read.table] = execute(
            connection,
            f"SELECT {', '.join(read.columns) or '*'} FROM {read.derived or read.table} "
            f"WHERE ({date} BETWEEN DATE '{span[0]}' AND DATE '{span[1]}' OR {date} IS NULL) "
            f"AND {read.condition} AND {key} IN (FROM wanted_keys)",
            wanted_keys=pl.DataFrame({"key": keys}, schema={"key": pl.String}),
        )
    return frames
