"""The backtest in a few lines, for the end of the demo."""

import polars as pl

from gregas import sql
from gregas.tasks.home import Home
from gregas.tasks.warehouse.published import connect

_VERDICTS = {"too_many": "too many", "too_few": "too few", "too_little_data": "undecided"}


def backtest_summary(home: Home) -> str:
    with connect(home) as connection:
        rows = connection.sql(sql.query("demo_summary")).pl()
    if rows.is_empty():
        return "No VaR was backtested: see `gregas status`."
    confidence = rows["confidence"][0]
    lines = [
        f"One-day {100 * confidence:g}% VaR of single options on a SYNTHETIC market, "
        f"{rows['first_date'].min()!s} to {rows['last_date'].max()!s}.",
        f"The loss should exceed it {100 * (1 - confidence):g}% of the time. How often it did:",
        "",
        f"  {'method':<21}{'volatility':<12}{'forecasts':>9}   {' long':<23} short",
    ]
    for (method, source), sides in rows.group_by("method", "vol_source", maintain_order=True):
        long, short = (_cell(sides.filter(side=side)) for side in ("long", "short"))
        count = sides.filter(side="long")["observations"].sum()
        lines.append(f"  {method:<21}{source:<12}{count:>9,}   {long:<23}{short}".rstrip())
    lines += ["", "(too many 3/4): the rate is significantly too high on 3 of the 4 underlyings."]
    return "\n".join(lines)


def _cell(tests: pl.DataFrame) -> str:
    """The rate over all underlyings, with the commonest verdict against it."""
    observations = int(tests["observations"].sum())
    if not observations:
        return "-"
    rate = f"{int(tests['exceptions'].sum()) / observations:6.2%}"
    counts = {word: tests.filter(verdict=verdict).height for verdict, word in _VERDICTS.items()}
    word = max(counts, key=lambda each: counts[each])
    return f"{rate} ({word} {counts[word]}/{tests.height})" if counts[word] else rate
