"""What an underlying's options did in the past: their VaR's backtests and their weekly returns."""

import polars as pl
import streamlit as st

from gregas.tasks.api.views.underlying import UnderlyingView
from gregas.tasks.explorer.parts import address, blocks, charts
from gregas.tasks.explorer.parts.tables import Column, table
from gregas.tasks.explorer.parts.wording import change, figures, name_of, phrase, share, tr
from gregas.tasks.explorer.views import backtest
from gregas.tasks.report.parts.study import CLAIMS, LEAST_WEEKS, POSITIONS
from gregas.tasks.report.parts.wording import fixed, level

_SIDES = {"long": phrase("Long"), "short": phrase("Short")}


def backtests(view: UnderlyingView) -> None:
    side = address.switch(tr("Side"), "side", _SIDES)
    blocks.heading(
        tr("The {level} VaR of single options", level=level(view.as_of.confidence)),
        tr("Backtests cover the whole history, whatever the date."),
    )
    backtest.by_method(view.backtests().filter(breakdown="total", side=side))
    if side == "long":
        title = tr("A call at the money, bought anew each day")
        blocks.heading(title, tr("As shares of the spot. A red triangle is a loss beyond the VaR."))
        backtest.chart(view.bought_call(), ".1%")


def weekly_returns(view: UnderlyingView) -> None:
    returns = view.weekly_returns().drop_nulls("mean")
    if returns.is_empty():
        blocks.notice(tr("Weekly returns need some weeks of option quotes."), "note")
        return
    position = address.switch(tr("Type"), "position", POSITIONS)
    returns = returns.filter(position=position)
    blocks.heading(
        tr("Mean weekly return, by strike less spot"),
        tr("Before costs. A bucket is drawn once it has {count} weeks.", count=LEAST_WEEKS),
    )
    left, right = st.columns(2, gap="large")
    with left:
        drawn = returns.filter(pl.col("weeks") >= LEAST_WEEKS)
        charts.bars(drawn, "bucket_label", "mean", figures, change)
    with right:
        table(
            returns,
            Column("bucket_label", tr("Bucket"), figures),
            Column("mean", tr("Mean"), change),
            Column("margin", tr("95% margin"), share),
            Column("weeks", tr("Weeks"), fixed(0)),
            Column("missing", tr("With no price"), fixed(0)),
        )
    blocks.heading(tr("What theory claims"), tr("Over the whole history, whatever the date."))
    claims = {code: tr(text) for code, text in CLAIMS.items()}
    table(
        view.return_verdicts().with_columns(pl.col("claim").cast(pl.String).replace(claims)),
        Column("claim", tr("Claim")),
        Column("verdict", tr("Verdict"), name_of),
        Column("estimate", tr("Difference, a week"), change),
        Column("interval_low", tr("From"), change),
        Column("interval_high", tr("To"), change),
        Column("weeks", tr("Weeks"), fixed(0)),
    )
