"""Suites for results: what must hold of them whatever the market did.

The columns are those of the queries in tasks/validation/subjects.py.
"""

import dataclasses

import polars as pl

from gregas.expectations.checks import LARGEST, Check, at_least, between, equal
from gregas.quant.var.methods import Family, Method, methods_of

ROUNDING = 1e-9  # of an amount's scale: float residue is no failure
# On B3 the day after an expiry has 70% of the usual series, and a half session far fewer.
FEWEST_OF_USUAL = 0.25


def monotone_methods(family: Family) -> list[Method]:
    """The published delta-gamma VaRs may be negative or fall by design, and carry flags for it."""
    return [method for method in methods_of(family) if not method.can_fall]


def _warnings(*checks: Check) -> list[Check]:
    return [dataclasses.replace(check, severity="warning") for check in checks]


def _var(prefix: str, subject: str) -> list[Check]:
    var, rise = pl.col(f"{prefix}var"), pl.col(f"{prefix}rise")
    return _warnings(
        between(f"{prefix}var_not_negative", f"{subject} is negative", var, 0, LARGEST),
        between(f"{prefix}var_rises", f"{subject} falls as confidence rises", rise, 0, None),
    )


def option_var(family: Family) -> list[Check]:
    methods = monotone_methods(family)
    return [check for each in methods for check in _var(f"{each.name}_", f"{each.name} VaR")]


PORTFOLIO_VAR = _var("", "VaR") + _warnings(
    at_least(
        "shortfall_covers_var",
        "expected shortfall is below VaR",
        pl.col("expected_shortfall"),
        pl.col("var_less_rounding"),
    )
)

OPTION_MARKS = _warnings(
    at_least(
        "mark_above_floor",
        "mark is below the option's discounted intrinsic value",
        pl.col("mark"),
        pl.col("floor"),
    ),
    at_least(
        "mark_below_ceiling",
        "mark is above the value of the underlying (call) or of the strike (put)",
        pl.col("ceiling"),
        pl.col("mark"),
    ),
)

ROW_COUNTS = _warnings(
    equal(
        "row_for_each_quote",
        "the day's rows are not as many as its quotes",
        pl.col("row_count"),
        pl.col("quotes"),
    )
)

MARKET_DAYS = _warnings(
    between(
        "usual_row_count",
        f"the day has under {FEWEST_OF_USUAL:.0%} of the rows of recent days",
        pl.col("share_of_usual"),
        FEWEST_OF_USUAL,
        None,
    )
)
