"""How current the inputs and results are, and what a reader must be warned of."""

import datetime as dt

from gregas.quant.markets import MARKETS
from gregas.tasks.report.blocks import Cell, Column, Note, Row, Table, table, warning
from gregas.tasks.report.scope import MARKET_NAMES, Scope, describe_stale
from gregas.tasks.report.wording import plural, some

INPUTS = {"option_quotes": "Option quotes", "prices": "Prices", "curve_vertices": "Rates"}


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
            ages.append(
                {"input": f"{MARKET_NAMES[market]} {title.lower()}", "last": last, "behind": behind}
            )
    return ages


def lag(age: Row) -> str:
    return "not loaded" if age["last"] is None else f"{plural(age['behind'], 'session')} behind"


def ages_table(scope: Scope) -> Table:
    rows = [
        {**age, "state": Cell("● up to date", "good") if age["behind"] == 0 else _late(age)}
        for age in input_ages(scope)
    ]
    columns = [Column("Input", "input"), Column("Last date", "last"), Column("State", "state")]
    return table(f"Inputs up to {scope.date}", rows, columns)


def _late(age: Row) -> Cell:
    return Cell(f"▲ {lag(age)}", "watch")


def sessions_old(scope: Scope) -> int:
    """Whole sessions since the report's date. Today's has not closed, or is not published yet."""
    yesterday = dt.date.today() - dt.timedelta(days=1)
    markets = [scope.market(name) for name in scope.underlyings] or list(MARKETS.values())
    return max(0, min(int(market.count_sessions(scope.date, yesterday)) for market in markets))


def alerts(scope: Scope) -> list[Note]:
    found = []
    if scope.is_past:
        found.append(
            f"The warehouse goes beyond {scope.date}. Later outcomes are left out, except from "
            "the traffic lights and other figures marked as covering the whole history."
        )
    elif (age := sessions_old(scope)) and not scope.is_synthetic:
        found.append(f"When this was written, its figures were {plural(age, 'session')} old.")
    found += describe_stale(scope.stale)
    if not scope.rows("FROM internal.summaries_due LIMIT 1").is_empty():
        found.append("Backtests and summaries lag the latest results. `gregas run` updates them.")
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
    span = first if first == last else f"{first} to {last}"
    text = f"Quotes of {span} on {plural(count, 'underlying')} are loaded but not computed"
    return [f"{text}: run `gregas run`."] if count else []


def _without_spot_or_rate(scope: Scope) -> list[str]:
    rows = scope.rows(
        "SELECT iv_status, list(DISTINCT underlying ORDER BY underlying) FROM option_analytics "
        "WHERE date = $date AND iv_status IN ('no_spot', 'no_rate') GROUP BY 1 ORDER BY 1"
    )
    lacking = {"no_spot": "the underlying's price", "no_rate": "an interest rate"}
    return [
        f"Options on {some(names)} lack {lacking[status]}, and so have no Greeks or VaR."
        for status, names in rows.rows()
    ]


def _portfolios_left_out(scope: Scope) -> list[str]:
    names = scope.rows(
        "SELECT portfolio FROM positions WHERE date IS NULL OR date <= $date EXCEPT "
        "SELECT key FROM internal.cells WHERE stage = 'portfolio_var' AND date <= $date ORDER BY 1"
    )["portfolio"].to_list()
    return [f"No VaR has been computed for {some(names)}: run `gregas run`."] if names else []


def _suspect_prices(scope: Scope) -> list[str]:
    names = scope.rows(
        "SELECT DISTINCT ticker FROM price_jumps WHERE date BETWEEN $since AND $date "
        "AND (list_contains($underlyings::VARCHAR[], ticker) OR ticker IN "
        "(SELECT underlying FROM portfolio_positions WHERE date = $date)) ORDER BY ticker"
    )["ticker"].to_list()
    text = f"A jump in {some(names)} looks like an unrecorded split, which would distort the VaR."
    return [f"{text} See Data quality."] if names else []


_CHECKS = (_uncomputed, _portfolios_left_out, _without_spot_or_rate, _suspect_prices)
