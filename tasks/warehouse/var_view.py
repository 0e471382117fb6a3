"""Writes the long `option_var` view over the wide VaR tables, a branch for each of their columns.

With constants in each branch, a filter on method, vol_source or side reads only what it needs.
"""

from duckdb import DuckDBPyConnection

from gregas.quant.var.delta_gamma import EXCEPTION_MARGIN, SIDES
from gregas.tasks.warehouse.statements import columns_of

WIDE_TABLES = ("internal.published_var", "internal.model_var")


def variant_columns(connection: DuckDBPyConnection, table: str) -> list[str]:
    """The table's `method__vol_source__side` columns."""
    return [name for name in columns_of(connection, table) if name.rpartition("__")[2] in SIDES]


def option_var_view(connection: DuckDBPyConnection) -> str:
    branches = []
    for table in WIDE_TABLES:
        columns = columns_of(connection, table)
        branches += [
            _branch(table, variant, columns) for variant in variant_columns(connection, table)
        ]
    return "CREATE OR REPLACE VIEW option_var AS\n" + "\nUNION ALL\n".join(branches)


def _branch(table: str, variant: str, columns: list[str]) -> str:
    method, source, side = variant.split("__")
    pnl = "pnl" if side == "long" else "0 - pnl"
    status = f"{method}__{source}__status"
    if status not in columns:
        status = f"CASE WHEN {variant} IS NULL THEN 'no_{source}_vol' ELSE 'ok' END"
    can_fall = method.startswith("delta_gamma") and side == "long"
    falls = f"coalesce({source}_falls, false)" if can_fall else "false"
    return f"""
        SELECT date, ticker, expiry, underlying, type, '{side}' AS side, '{method}' AS method,
            '{source}' AS vol_source, confidence, {variant} AS var, {pnl} AS pnl,
            -({pnl}) > {variant} + {EXCEPTION_MARGIN} AS is_exception,
            price, moneyness_bucket, maturity_bucket, {status} AS status, pnl_status,
            {variant} < 0 AS is_negative, {falls} AS falls_with_confidence
        FROM {table}"""
