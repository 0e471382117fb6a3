"""What a reader of a portfolio's figures must be told: what is left out, and every caveat."""

from collections.abc import Iterable, Sequence

from gregas.quant.portfolio.caveats import MEANINGS, SEPARATOR
from gregas.tasks.report.parts.blocks import Block, Column, Note, Row, table, warning
from gregas.tasks.report.parts.language import catalog, phrase, tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.wording import level, percent, plural, quantity, some, words
from gregas.tasks.report.portfolios.holdings import Holding

_HOLDINGS_NAMED = 8
_MAX_LEFT_OUT = 200


def codes(row: Row) -> list[str]:
    """All of a stored row's caveats. A row of format 8 kept only the first, as its status."""
    text = row["caveats"] or row.get("status", "ok")
    return [] if text == "ok" else text.split(SEPARATOR)


def in_words(row: Row) -> str:
    return "; ".join(map(words, codes(row)))


def of_portfolio(scope: Scope, holding: Holding, replay: Row | None) -> str:
    latest, today = holding.latest, holding.today
    found = list(map(words, codes(latest)))
    if (modelled := scope.portfolio(holding.name).marked_to_model(latest)) > 0:
        text = phrase("{count} of {total} marked to model")
        found.append(tr(text, count=modelled, total=latest["positions"]))
    if latest["horizon_days"] > 1:
        found.append(tr("over {sessions}", sessions=plural(latest["horizon_days"], "session")))
    if latest["date"] != scope.date:
        found = [tr("last VaR on {date}", date=latest["date"])]
    if today and today["is_partial"]:
        found.append(tr("the last session's VaR and P&L are partial"))
    if today and today["pnl_status"] == "possible_split":
        found.append(tr("the last session's P&L may hide a split"))
    if replay and replay["weak_days"]:
        text = phrase("the hypothetical backtest lacks prices or quotes on {days}")
        found.append(tr(text, days=plural(replay["weak_days"], "session")))
    states = sorted(set(scope.stale.filter(series=holding.name)["state"]))
    return "; ".join([*found, *map(words, states)])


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


def shares_table(scope: Scope, holding: Holding) -> list[Block]:
    """Each caveat with the holdings that it concerns. Those left out have a table of their own."""
    found = scope.portfolio(holding.name).caveats().to_dicts()
    rows = [
        row
        | {
            "name": words(row["caveat"]),
            "held": some(row["tickers"].split(SEPARATOR), _HOLDINGS_NAMED),
        }
        for row in found
        if row["var"] is not None
    ]
    if not rows:
        return []
    columns = [
        Column(tr("Caveats"), "name"),
        Column(tr("Holdings concerned"), "held"),
        Column(tr("Share of the VaR"), "var_share", percent(0)),
    ]
    text = phrase("{name}: what each caveat concerns, in the {level} VaR")
    return [table(tr(text, name=holding.name, level=level(rows[0]["confidence"])), rows, columns)]


def _left_out(scope: Scope, holding: Holding) -> Sequence[Row]:
    return scope.portfolio(holding.name).left_out().to_dicts()
