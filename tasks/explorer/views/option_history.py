"""What an underlying's options did in the past: their VaR's backtests and their weekly returns."""

import polars as pl
import streamlit as st

from gregas.tasks.api.views.underlying import UnderlyingView
from gregas.tasks.explorer.parts import address, blocks, charts
from gregas.tasks.explorer.parts.tables import Column, table
from gregas.tasks.explorer.parts.wording import change, name_of, phrase, share, tr
from gregas.tasks.explorer.views import backtest
from gregas.tasks.report.parts.wording import fixed, level

_SIDES = {"long": phrase("Long"), "short": phrase("Short")}
_POSITIONS = {"call": phrase("Calls"), "put": phrase("Puts"), "straddle": phrase("Straddles")}
_CLAIMS = {
    "calls_beat_underlying": phrase("Calls earn more than the underlying"),
    "calls_rise_with_strike": phrase("Call returns rise with the strike (per bucket)"),
    "puts_below_risk_free": phrase("Puts earn less than the risk-free rate"),
    "puts_rise_with_strike": phrase("Put returns rise with the strike (per bucket)"),
    "straddles_earn_risk_free": phrase("Zero-beta straddles earn the risk-free rate"),
}


def backtests(view: UnderlyingView) -> None:
    side = address.switch(tr("Side"), "side", _SIDES)
    blocks.heading(
        tr("The {level} VaR of single options", level=level(view.as_of.confidence)),
        tr("Backtests cover the whole history, whatever the date."),
    )
    backtest.by_method(view.backtests().filter(breakdown="total", side=side))
    blocks.heading(tr("A call at the money, bought anew each day"), tr("As shares of the spot."))
    backtest.chart(view.rolled_call().rename({"long_var": "var"}), ".1%")


def weekly_returns(view: UnderlyingView) -> None:
    returns = view.weekly_returns().drop_nulls("mean")
    if returns.is_empty():
        blocks.notice(tr("Weekly returns need some weeks of option quotes."), "note")
        return
    position = address.switch(tr("Type"), "position", _POSITIONS)
    label = pl.col("bucket_label").str.replace(" to ", tr(" to "))
    returns = returns.filter(position=position).with_columns(label)
    blocks.heading(tr("Mean weekly return, by moneyness"))
    left, right = st.columns(2, gap="large")
    with left:
        charts.bars(returns, "bucket_label", "mean", form=change)
    with right:
        table(
            returns,
            Column("bucket_label", tr("Bucket")),
            Column("mean", tr("Mean"), change),
            Column("margin", tr("95% margin"), share),
            Column("weeks", tr("Weeks"), fixed(0)),
            Column("missing", tr("With no price"), fixed(0)),
        )
    blocks.heading(tr("What theory claims"), tr("Over the whole history, whatever the date."))
    claims = {code: tr(text) for code, text in _CLAIMS.items()}
    table(
        view.return_verdicts().with_columns(pl.col("claim").cast(pl.String).replace(claims)),
        Column("claim", tr("Claim")),
        Column("verdict", tr("Verdict"), name_of),
        Column("estimate", tr("Difference, a week"), change),
        Column("interval_low", tr("From"), change),
        Column("interval_high", tr("To"), change),
        Column("weeks", tr("Weeks"), fixed(0)),
    )
