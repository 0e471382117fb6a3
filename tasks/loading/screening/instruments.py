"""Places each row in a market."""

import polars as pl

from gregas.quant.listed_futures import IPCA, PTAX, UNDERLYINGS
from gregas.quant.markets import B3, MARKETS, market_by_name
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.warehouse.database import Warehouse
from gregas.tasks.warehouse.inputs import INPUTS
from gregas.tasks.warehouse.statements import execute, insert

_QUOTED = ("option_quotes", "prices", "futures")


def with_market(
    warehouse: Warehouse, table: str, rows: pl.DataFrame, stated: str | None
) -> pl.DataFrame:
    """Add `market`. `stated` is the market that the file's format implies, if any."""
    default = warehouse.settings.markets.default
    if table == "positions":  # a portfolio's market is that of what it holds
        return rows.with_columns(market=pl.lit(default))
    if table == "bond_prices":
        return rows.with_columns(market=pl.lit(B3.name))
    column = "curve" if table == "curve_vertices" else INPUTS[table].key_column
    names = rows[column].drop_nulls().unique()
    if table == "curve_vertices":
        markets = {name: curve_market(name) or stated or default for name in names}
    else:
        stored = dict(warehouse.connection.sql("SELECT ticker, market FROM instruments").fetchall())
        markets = {
            name: _ticker_market(warehouse, name, _stated(table, name, stated), stored.get(name))
            for name in names
        }
    market = pl.col(column).replace_strict(markets, default=None, return_dtype=pl.String)
    return rows.with_columns(market=market)


def _stated(table: str, ticker: str, stated: str | None) -> str | None:
    is_brazilian = ticker in (PTAX, IPCA) or (table == "futures" and ticker in UNDERLYINGS)
    return B3.name if is_brazilian else stated


def curve_market(curve: str) -> str | None:
    return next((market.name for market in MARKETS.values() if curve in market.curves), None)


def _ticker_market(
    warehouse: Warehouse, ticker: str, stated: str | None, stored: str | None
) -> str:
    settings = warehouse.settings.markets
    named = market_by_name(ticker)
    market = settings.tickers.get(ticker) or stated or stored or (named and named.name)
    if stored and market != stored:
        raise RefusedFileError(
            f"{ticker} is stored as a ticker of market {stored}, and would now be of {market}. Set "
            f"its market under [markets.tickers] in gregas.toml; to move it, load a new home."
        )
    return market or settings.default


def register(warehouse: Warehouse, table: str, rows: pl.DataFrame, stated: str | None) -> list[str]:
    """Fix the market of the tickers that `rows` quote for the first time; warn of any guess."""
    if table not in _QUOTED:
        return []
    seen = rows.select("market", ticker=INPUTS[table].key_column).unique()
    new = execute(warehouse.connection, "FROM seen ANTI JOIN instruments USING (ticker)", seen=seen)
    insert(warehouse.connection, "instruments", new.sort("ticker"))
    settings = warehouse.settings.markets
    if stated or "default" in settings.model_fields_set:
        return []
    guessed = [
        t
        for t in new["ticker"].sort()
        if not (t in settings.tickers or market_by_name(t) or _stated(table, t, None))
    ]
    if not guessed:
        return []
    return [
        f"market {settings.default} is assumed for {', '.join(guessed)[:200]}. If that is wrong, "
        "set it under [markets] in gregas.toml and load a new home"
    ]
