"""A VaR's record, for single options and for portfolios."""

import polars as pl

from gregas.tasks.api.views.standing import standing
from gregas.tasks.api.views.stored_portfolio import against_var, has_interest
from gregas.tasks.explorer.parts import charts
from gregas.tasks.explorer.parts.charts import Axis
from gregas.tasks.explorer.parts.tables import Column, table
from gregas.tasks.explorer.parts.wording import name_of, tr
from gregas.tasks.report.parts.wording import fixed, method_name, method_order, p_value, percent


def by_method(tests: pl.DataFrame, *figures: Column) -> None:
    rows = [
        row
        | {"name": method_name(row["method"], row["vol_source"])}
        | {"standing": standing(row) if row["verdict"] else None}
        for row in sorted(
            tests.to_dicts(), key=lambda it: method_order(it["method"], it["vol_source"])
        )
    ]
    of_some = (
        Column("rate_low", tr("Rate, from"), percent(2)),
        Column("rate_high", tr("Rate, to"), percent(2)),
        Column("kupiec_p_value", tr("Kupiec's p"), p_value),
        Column("independence_p_value", tr("Independence p"), p_value),
    )
    table(
        pl.DataFrame(rows, infer_schema_length=None),
        Column("name", tr("Method")),
        *figures,
        Column("standing", tr("Verdict"), name_of),
        Column("exception_rate", tr("Exception rate"), percent(2)),
        Column("exceptions", tr("Exceptions"), fixed(0)),
        Column("observations", tr("Forecasts tested"), fixed(0)),
        *(each for each in of_some if each.name in tests and tests[each.name].count()),
    )


def chart(forecasts: pl.DataFrame, form: str = ",~f") -> None:
    """Each P&L on the day that it `ended`, against the VaR drawn as a loss."""
    label = tr("P&L less the CDI") if has_interest(forecasts) else tr("P&L")
    day, pnl = Axis("ended", tr("Date")), Axis("pnl", label, form)
    rows = against_var(forecasts)
    bound = rows.drop_nulls("floor").select("ended", pnl="floor", series=pl.lit("VaR"))
    known = rows.drop_nulls("pnl")
    charts.draw(
        charts.lines(bound, day, pnl, has_zero=True),
        charts.dots(known.filter(is_exception=False), day, pnl, charts.GREY),
        charts.dots(
            known.filter("is_exception"), day, pnl, charts.RED, shape="triangle-down", size=110
        ),
    )
