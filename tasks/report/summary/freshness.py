"""How current the inputs and results are, and what a reader must be warned of."""

from gregas.tasks.report.parts.blocks import Cell, Column, Note, Row, Table, table, warning
from gregas.tasks.report.parts.language import phrase, tr
from gregas.tasks.report.parts.scope import MARKET_NAMES, Scope, describe_stale
from gregas.tasks.report.parts.wording import plural, some

INPUTS = {
    "option_quotes": phrase("Option quotes"),
    "prices": phrase("Prices"),
    "curve_vertices": phrase("Rates"),
}


def input_ages(scope: Scope) -> list[Row]:
    """Each market's inputs, with the sessions by which they lag the report's date."""
    ages: list[Row] = []
    for market, name, last, behind in scope.quality.input_ages().rows():
        title = tr(INPUTS[name]).lower()
        what = tr("{market} {input}", market=tr(MARKET_NAMES[market]), input=title)
        ages.append({"input": what, "last": last, "behind": behind})
    return ages


def lag(age: Row) -> str:
    if age["last"] is None:
        return tr("not loaded")
    return tr("{sessions} behind", sessions=plural(age["behind"], "session"))


def ages_table(scope: Scope) -> Table:
    rows = [{**age, "state": _state(age)} for age in input_ages(scope)]
    columns = [
        Column(tr("Input"), "input"),
        Column(tr("Last date"), "last"),
        Column(tr("State"), "state"),
    ]
    return table(tr("Inputs up to {date}", date=scope.date), rows, columns)


def _state(age: Row) -> Cell:
    return (
        Cell(tr("● up to date"), "good") if age["behind"] == 0 else Cell(f"▲ {lag(age)}", "watch")
    )


def alerts(scope: Scope) -> list[Note]:
    found = []
    if scope.is_older_format:
        found.append(
            tr(
                "An earlier version of gregas computed these results. Its portfolio VaR has since "
                "been corrected, and it had no surfaces, DV01 or stress by history. "
                "`gregas run --offline` brings them up to date."
            )
        )
    if scope.is_past:
        found.append(
            tr(
                "The warehouse goes beyond {date}. Later outcomes are left out, except from "
                "the backtests and other figures marked as covering the whole history.",
                date=scope.date,
            )
        )
    elif (age := scope.quality.sessions_old()) and not scope.is_synthetic:
        sessions = plural(age, "session")
        found.append(tr("When this was written, its figures were {age} old.", age=sessions))
    found += describe_stale(scope.stale)
    if scope.quality.are_summaries_due():
        found.append(
            tr("Backtests and summaries lag the latest results. `gregas run` updates them.")
        )
    found += [text for check in _CHECKS for text in check(scope)]
    return [warning(text) for text in found]


def _uncomputed(scope: Scope) -> list[str]:
    first, last, count = scope.quality.uncomputed_quotes().row(0)
    if not count:
        return []
    span = first if first == last else tr("{first} to {last}", first=first, last=last)
    text = phrase(
        "Quotes of {span} on {underlyings} are loaded but not computed: run `gregas run`."
    )
    return [tr(text, span=span, underlyings=plural(count, "underlying"))]


def _without_spot_or_rate(scope: Scope) -> list[str]:
    rows = scope.quality.without_spot_or_rate()
    lacking = {
        "no_spot": phrase(
            "Options on {names} lack the underlying's price, and so have no Greeks or VaR."
        ),
        "no_rate": phrase(
            "Options on {names} lack an interest rate, and so have no Greeks or VaR."
        ),
    }
    return [tr(lacking[status], names=some(names)) for status, names in rows.rows()]


def _portfolios_left_out(scope: Scope) -> list[str]:
    names = scope.quality.uncomputed_portfolios()
    text = phrase("No VaR has been computed for {names}: run `gregas run`.")
    return [tr(text, names=some(names))] if names else []


def _suspect_prices(scope: Scope) -> list[str]:
    names = scope.quality.suspect_tickers()
    text = phrase(
        "A jump in {names} looks like an unrecorded split, which would distort the VaR. "
        "See Data quality."
    )
    return [tr(text, names=some(names))] if names else []


_CHECKS = (_uncomputed, _portfolios_left_out, _without_spot_or_rate, _suspect_prices)
