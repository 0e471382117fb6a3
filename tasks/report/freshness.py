"""How current the inputs and results are, and what a reader must be warned of."""

import datetime as dt

from gregas.quant.markets import MARKETS
from gregas.tasks.report.blocks import Cell, Column, Note, Row, Table, table, warning
from gregas.tasks.report.language import phrase, tr
from gregas.tasks.report.scope import MARKET_NAMES, Scope, describe_stale
from gregas.tasks.report.wording import plural, some

INPUTS = {
    "option_quotes": phrase("Option quotes"),
    "prices": phrase("Prices"),
    "curve_vertices": phrase("Rates"),
}


def input_ages(scope: Scope) -> list[Row]:
    """Each market's inputs, with the sessions by which they lag the report's date."""
    rows = scope.rows(
        "SELECT market, table_name, max(date) AS last FROM internal.input_days "
        "WHERE date <= $date AND market IS NOT NULL GROUP BY ALL"
    ).rows()
    last_dates = {(market, name): last for market, name, last in rows}
    ages: list[Row] = []
    for market in sorted({market for market, name in last_dates if name in INPUTS}):
        for name, title in INPUTS.items():
            last = last_dates.get((market, name))
            behind = int(MARKETS[market].count_sessions(last, scope.date)) if last else None
            what = tr("{market} {input}", market=tr(MARKET_NAMES[market]), input=tr(title).lower())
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


def sessions_old(scope: Scope) -> int:
    """Whole sessions since the report's date. Today's has not closed, or is not published yet."""
    yesterday = dt.date.today() - dt.timedelta(days=1)
    markets = [scope.market(name) for name in scope.underlyings] or list(MARKETS.values())
    return max(0, min(int(market.count_sessions(scope.date, yesterday)) for market in markets))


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
    elif (age := sessions_old(scope)) and not scope.is_synthetic:
        sessions = plural(age, "session")
        found.append(tr("When this was written, its figures were {age} old.", age=sessions))
    found += describe_stale(scope.stale)
    if not scope.rows("FROM internal.summaries_due LIMIT 1").is_empty():
        found.append(
            tr("Backtests and summaries lag the latest results. `gregas run` updates them.")
        )
    found += [text for check in _CHECKS for text in check(scope)]
    return [warning(text) for text in found]


def _uncomputed(scope: Scope) -> list[str]:
    first, last, count = scope.rows(
        "SELECT min(date), max(date), count(DISTINCT key) FROM ("
        "SELECT key, date FROM internal.input_days WHERE table_name = 'option_quotes' "
        "AND date >= $date AND (date = $date OR NOT $is_past) "
        "EXCEPT SELECT key, date FROM internal.cells WHERE stage = 'analytics' AND date >= $date)",
        is_past=scope.is_past,
    ).row(0)
    if not count:
        return []
    span = first if first == last else tr("{first} to {last}", first=first, last=last)
    text = phrase(
        "Quotes of {span} on {underlyings} are loaded but not computed: run `gregas run`."
    )
    return [tr(text, span=span, underlyings=plural(count, "underlying"))]


def _without_spot_or_rate(scope: Scope) -> list[str]:
    rows = scope.rows(
        "SELECT iv_status, list(DISTINCT underlying ORDER BY underlying) FROM option_analytics "
        "WHERE date = $date AND iv_status IN ('no_spot', 'no_rate') GROUP BY 1 ORDER BY 1"
    )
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
    names = scope.rows(
        "SELECT portfolio FROM positions WHERE date IS NULL OR date <= $date EXCEPT "
        "SELECT key FROM internal.cells WHERE stage = 'portfolio_var' AND date <= $date ORDER BY 1"
    )["portfolio"].to_list()
    text = phrase("No VaR has been computed for {names}: run `gregas run`.")
    return [tr(text, names=some(names))] if names else []


def _suspect_prices(scope: Scope) -> list[str]:
    names = scope.rows(
        "SELECT DISTINCT ticker FROM price_jumps WHERE date BETWEEN $since AND $date "
        "AND (list_contains($underlyings::VARCHAR[], ticker) OR ticker IN "
        "(SELECT underlying FROM portfolio_positions WHERE date = $date)) ORDER BY ticker"
    )["ticker"].to_list()
    text = phrase(
        "A jump in {names} looks like an unrecorded split, which would distort the VaR. "
        "See Data quality."
    )
    return [tr(text, names=some(names))] if names else []


_CHECKS = (_uncomputed, _portfolios_left_out, _without_spot_or_rate, _suspect_prices)
