"""Brings a database up to date: migrations, then views and comments."""

import hashlib

from duckdb import DuckDBPyConnection

from gregas import sql
from gregas.quant.var.methods import SOURCES, VAR_METHODS
from gregas.tasks.warehouse.statements import fingerprint_changed, transaction
from gregas.tasks.warehouse.var_view import option_var_view

_BOOKKEEPING = """
CREATE SCHEMA IF NOT EXISTS internal;
CREATE TABLE IF NOT EXISTS internal.migrations (version INTEGER NOT NULL, name VARCHAR NOT NULL);
CREATE TABLE IF NOT EXISTS internal.fingerprints (name VARCHAR, fingerprint VARCHAR);
"""


def _one_of(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} or {names[-1]}"


# Columns that mean the same wherever they stand. A comment in sql/ takes precedence.
_COMMON_COMMENTS = {
    "date": "Trading session.",
    "ticker": "Exchange symbol. An option contract is (ticker, expiry): tickers are reused.",
    "underlying": "Ticker of the share or index.",
    "expiry": "Expiry date of the contract.",
    "type": "call or put.",
    "style": "american or european; null if unknown.",
    "strike": "Strike on that date, money per unit of the underlying.",
    "spot": "Price of the underlying, money or index points.",
    "price": "Option price used, money per unit of the underlying.",
    "bid": "Best bid, money per unit of the underlying; null if none or unknown.",
    "ask": "Best ask, money per unit of the underlying; null if none or unknown.",
    "trades": "Number of trades in the session; null if unknown.",
    "implied_vol": "Black-Scholes-Merton implied volatility, annual decimal.",
    "side": "long or short.",
    "method": f"VaR method: {_one_of([each.name for each in VAR_METHODS])}.",
    "vol_source": f"Volatility that prices the options: {_one_of([it.name for it in SOURCES])}.",
    "confidence": "Confidence level, decimal (0.95).",
    "portfolio": "Name of the portfolio.",
    "market": "b3 or us.",
    "business_days": "Business days from the date, included, to expiry, excluded.",
    "moneyness_bucket": "otm, atm or itm: spot / present value of strike, cut at 0.95 and 1.05.",
    "maturity_bucket": "Business days to expiry: 0-10, 11-20, 21-40 or 41+.",
    "load_id": "The row of `loads` that this came from.",
}


def migrate(connection: DuckDBPyConnection) -> None:
    """Apply what is missing, all or nothing."""
    migrations, views = sql.scripts("migrations"), sql.scripts("views")
    with transaction(connection):
        connection.execute(_BOOKKEEPING)
        applied = connection.sql("SELECT name FROM internal.migrations").fetchall()
        for name, script in migrations.items():
            version = int(name.partition("_")[0])
            if (name,) not in applied:
                connection.execute(script)
                connection.execute("INSERT INTO internal.migrations VALUES (?, ?)", [version, name])
        scripts = [option_var_view(connection), *views.values(), *sql.scripts("comments").values()]
        wanted = repr([*migrations, scripts, _COMMON_COMMENTS])
        if fingerprint_changed(connection, "views", hashlib.sha256(wanted.encode()).hexdigest()):
            for script in scripts:
                connection.execute(script)
            _comment_common_columns(connection)


def _comment_common_columns(connection: DuckDBPyConnection) -> None:
    bare = connection.sql(
        "SELECT table_name, column_name FROM duckdb_columns() WHERE comment IS NULL "
        "AND NOT internal AND schema_name = 'main' AND database_name = current_database()"
    ).fetchall()
    for table, column in bare:
        if column in _COMMON_COMMENTS:
            text = _COMMON_COMMENTS[column]
            connection.execute(f"COMMENT ON COLUMN {table}.\"{column}\" IS '{text}'")
