"""What a reader of a portfolio's figures must be told: what is left out, and every caveat."""

from collections.abc import Iterable, Sequence

import polars as pl

from gregas.quant.portfolio.caveats import MEANINGS, SEPARATOR
from gregas.tasks.report.parts.blocks import Block, Cell, Column, Note, Row, table, warning
from gregas.tasks.report.parts.language import catalog, phrase, tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.wording import percent, plural, quantity, some, words
from gregas.tasks.report.portfolios.holdings import Holding

_HOLDINGS_NAMED, _TICKERS_NAMED = 8, 3
_MAX_LEFT_OUT = 200


def codes(row: Row) -> list[str]:
    """All of a stored row's caveats. A row of format 8 kept only the first, as its status."""
    text = row["caveats"] or row.get("status", "ok")
    return [] if text == "ok" else text.split(SEPARATOR)


def in_words(row: Row) -> str:
    return "; ".join(map(words, codes(row)))


def of_portfolio(scope: Scope, holding: Holding, replay: Row | None) -> str:
    """Only what could change a decision. `caveat_table` has the rest, and an alert what is out."""
    latest, today = holding.latest, holding.today
    named = scope.portfolio(holding.name).caveats()
    material = named.filter("is_material", pl.col("caveat") != "partial")
    found = [f"{words(row['caveat'])} ({_whose(row)})" for row in material.to_dicts()]
    if latest["var"] is None or named.is_empty():  # An earlier format names no tickers.
        found = list(map(words, codes(latest)))
    if latest["horizon_days"] > 1:
        found.append(tr("over {sessions}", sessions=plural(latest["horizon_days"], "session")))
    if latest["date"] != scope.date:
        found = [tr("last VaR on {date}", date=latest["date"])]
    if today and today["is_partial"] and not holding.is_partial:
        found.append(tr("the last session's VaR and P&L are partial"))
    if today and today["pnl_status"] == "partial":
        found.append(tr("the last session's P&L leaves some holdings out"))
    if today and today["pnl_status"] == "possible_split":
        found.append(tr("the last session's P&L may hide a split"))
    if replay and replay["weak_days"]:
        text = phrase("the hypothetical backtest lacks prices or quotes on {days}")
        found.append(tr(text, days=plural(replay["weak_days"], "session")))
    states = sorted(set(scope.stale.filter(series=holding.name)["state"]))
    return "; ".join([*found, *map(words, states)])


def _whose(row: Row) -> str:
    tickers = some(row["tickers"].split(SEPARATOR), _TICKERS_NAMED)
    if not row["var_share"]:
        return tickers
    return tr("{names}: {share} of the VaR", names=tickers, share=percent(0)(row["var_share"]))


def caveat_table(scope: Scope, holding: Holding) -> list[Block]:
    """Every caveat of the VaR, explained once."""
    named = scope.portfolio(holding.name).caveats().to_dicts()
    by_code, meanings = {row["caveat"]: row for row in named}, MEANINGS | catalog()["caveats"]
    rows = [
        {
            "caveat": words(code),
            "whose": Cell(_whose(by_code[code]), "long") if code in by_code else None,
            "meaning": meanings[code],
        }
        for code in codes(holding.latest)
        if code in meanings
    ]
    columns = [
        Column(tr("Caveat"), "caveat"),
        Column(tr("Holdings"), "whose"),
        Column(tr("Meaning"), "meaning"),
    ]
    note = ""
    if (modelled := scope.portfolio(holding.name).marked_to_model(holding.latest)) > 0:
        text = phrase("{count} of {total} marked to model")
        note = tr(text, count=modelled, total=holding.latest["positions"])
    caption = tr("{name}: caveats of the VaR", name=holding.name)
    return [table(caption, rows, columns, note)] if rows else [Note(note, "clear")] * bool(note)


def legend(rows: Iterable[Row], explained: Iterable[Row] = ()) -> str:
    """What each caveat among `rows` means, but for those of rows already `explained`."""
    present = {code for row in rows for code in codes(row)}
    present -= {code for row in explained for code in codes(row)}
    meanings = MEANINGS | catalog()["caveats"]
    entries = [(words(code), meanings[code]) for code in MEANINGS if code in present]
    return " ".join(
        f"{name[0].upper()}{name[1:]}: {text[0].lower()}{text[1:]}" for name, text in entries
    )


def partial_alerts(scope: Scope, portfolios: Sequence[Holding]) -> list[Note]:
    """One for each portfolio with holdings that could not be valued, naming them."""
    partial = phrase("The figures of {name} are partial. Not valued, and left out: {holdings}.")
    absent = phrase("{name} has no figures. Not valued: {holdings}.")
    alerts = []
    for each in portfolios:
        named = [f"{row['ticker']} ({quantity(row['quantity'])})" for row in _left_out(scope, each)]
        if named:
            text = partial if each.is_partial else absent
            alerts.append(warning(tr(text, name=each.name, holdings=some(named, _HOLDINGS_NAMED))))
    return alerts


def left_out_table(scope: Scope, holding: Holding) -> list[Block]:
    rows = _left_out(scope, holding)
    if not rows:
        return []
    columns = [
        Column(tr("Ticker"), "ticker"),
        Column(tr("Expiry"), "expiry"),
        Column(tr("Quantity"), "quantity", quantity),
        Column(tr("Why"), "why"),
    ]
    caption = tr("{name}: holdings left out of every figure", name=holding.name)
    shown = [{**row, "why": in_words(row)} for row in rows]
    return [table(caption, shown, columns, legend(rows), _MAX_LEFT_OUT)]


def _left_out(scope: Scope, holding: Holding) -> Sequence[Row]:
    return scope.portfolio(holding.name).left_out().to_dicts()
