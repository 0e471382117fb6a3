"""Writes the long `option_var` view over the wide VaR tables, a branch for each variant.

With constants in each branch, a filter on method, vol_source or side reads only what it needs.
"""

from duckdb import DuckDBPyConnection

from gregas.quant.support.moved_modules import deprecated_names
from gregas.quant.var.delta_gamma import EXCEPTION_MARGIN
from gregas.quant.var.methods import VAR_METHODS, Family, Variant, status_column, variants
from gregas.tasks.warehouse.statements import columns_of

FAMILY_TABLES: dict[Family, str] = {
    "published": "internal.published_var",
    "model": "internal.model_var",
}
WIDE_TABLES = tuple(FAMILY_TABLES.values())
_CAN_FALL = {method.name for method in VAR_METHODS if method.can_fall}


def option_var_view(connection: DuckDBPyConnection) -> str:
    branches = []
    for family, table in FAMILY_TABLES.items():
        listed = {variant.column: variant for variant in variants(family)}
        columns = columns_of(connection, table)
        if missing := sorted(listed.keys() - columns):
            raise LookupError(f"{table} needs a migration that adds {', '.join(missing)}")
        branches += [_branch(table, listed[name], columns) for name in columns if name in listed]
    return "CREATE OR REPLACE VIEW option_var AS\n" + "\nUNION ALL\n".join(branches)


def _branch(table: str, variant: Variant, columns: list[str]) -> str:
    method, source, side = variant
    var = variant.column
    pnl = "pnl" if side == "long" else "0 - pnl"
    status = status_column(method, source)
    if status not in columns:
        status = f"CASE WHEN {var} IS NULL THEN 'no_{source}_vol' ELSE 'ok' END"
    can_fall = method in _CAN_FALL and side == "long"
    falls = f"coalesce({source}_falls, false)" if can_fall else "false"
    return f"""
        SELECT date, ticker, expiry, underlying, type, '{side}' AS side, '{method}' AS method,
            '{source}' AS vol_source, confidence, {var} AS var, {pnl} AS pnl,
            -({pnl}) > {var} + {EXCEPTION_MARGIN} AS is_exception,
            price, moneyness_bucket, maturity_bucket, {status} AS status, pnl_status,
            {var} < 0 AS is_negative, {falls} AS falls_with_confidence
        FROM {table}"""


__getattr__ = deprecated_names(__name__, {"variant_columns": "gregas.tasks._released_functions"})
