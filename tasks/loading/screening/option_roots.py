"""B3's investor area gives an option's strike, but of its underlying only the company's root."""

import re
from dataclasses import replace

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.markets import B3
from gregas.tasks.sources.records import Parsed
from gregas.tasks.sources.tables.tickers import OPTION, SHARE
from gregas.tasks.warehouse.statements import execute


def with_underlyings(
    connection: DuckDBPyConnection, contracts: pl.DataFrame, held: pl.Series
) -> tuple[pl.DataFrame, list[str]]:
    """Replace each root by a share, and drop the terms that get none or are known from quotes.

    The share is the company's with the most option quotes, or else its only one among `held`.
    """
    ticker, root = pl.col("ticker"), pl.col("underlying")
    is_root = ticker.str.contains(f"^{OPTION}$") & (root == ticker.str.head(4))
    is_root = (is_root & ~root.is_in(B3.indices)).fill_null(False)
    wanted = contracts.filter(is_root)
    if wanted.is_empty():
        return contracts, []
    quoted = execute(
        connection,
        "SELECT DISTINCT ticker, expiry FROM option_quotes SEMI JOIN wanted USING (ticker, expiry)",
        wanted=wanted.select("ticker", "expiry"),
    )
    contracts = contracts.join(quoted, on=quoted.columns, how="anti", maintain_order="left")
    shares = [each for each in held.drop_nulls().unique() if re.fullmatch(SHARE, each)]
    found = {it[:4]: it for it in shares if sum(each[:4] == it[:4] for each in shares) == 1}
    found |= connection.sql(
        "SELECT key[:4], arg_max(key, (quotes, key)) FROM (SELECT key, sum(row_count) AS quotes "
        "FROM internal.input_days WHERE table_name = 'option_quotes' GROUP BY key) GROUP BY ALL"
    ).fetchall()
    share = root.replace_strict(found, default=None, return_dtype=pl.String)
    guesses = contracts.filter(is_root).select("ticker", share).unique().sort("ticker").rows()
    told = [f"{option} on {name}" for option, name in guesses if name]
    contracts = contracts.with_columns(underlying=pl.when(is_root).then(share).otherwise(root))
    warning = f"with no stored trade to tell its share, gregas takes {', '.join(told)[:300]}"
    return contracts.drop_nulls("underlying"), [warning] if told else []


def with_option_roots(connection: DuckDBPyConnection, parsed: Parsed) -> Parsed:
    """The same for a file that is being loaded."""
    if "b3_positions" not in parsed.kind or "contracts" not in parsed.frames:
        return parsed
    stated = parsed.frames["contracts"]
    contracts, warnings = with_underlyings(connection, stated, parsed.frames["positions"]["ticker"])
    return replace(
        parsed,
        frames=parsed.frames | {"contracts": contracts},
        restated=parsed.restated - (stated.height - contracts.height),
        warnings=(*parsed.warnings, *warnings),
    )
