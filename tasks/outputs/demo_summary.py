"""The backtest in a few lines, for the end of the demo."""

import polars as pl

from gregas import sql
from gregas.tasks.home import Home
from gregas.tasks.warehouse.published import connect

_VERDICTS = {"too_many": "too many", "too_few": "too few", "consistent": "passed"}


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
    ]
    table = [("method", "volatility", "forecasts", " long", " short")]
    for (method, source), sides in rows.group_by("method", "vol_source", maintain_order=True):
        long, short = (_cell(sides.filter(side=side)) for side in ("long", "short"))
        count = sides.filter(side="long")["observations"].sum()
        table.append((method, source, f"{count:,}", long, short))
    width = max(len(long) for *_, long, _ in table)
    lines += [
        f"  {method:<21}{source:<10}{count:>10}  {long:<{width}} {short}"
        for method, source, count, long, short in table
    ]
    lines += [
        "",
        "Each underlying is one test. Too many, too few: the rate is significantly off.",
        "Inconclusive: too little data to tell the promised rate from half or twice that.",
    ]
    return "\n".join(lines)


def _cell(tests: pl.DataFrame) -> str:
    """The rate over all underlyings, and how many of their tests ended in each way."""
    observations = int(tests["observations"].sum())
    if not observations:
        return "-"
    decided = tests.filter(~pl.col("is_inconclusive"))
    counts = {word: decided.filter(verdict=verdict).height for verdict, word in _VERDICTS.items()}
    counts["inconclusive"] = tests.height - decided.height
    endings = ", ".join(f"{count} {word}" for word, count in counts.items() if count)
    return f"{int(tests['exceptions'].sum()) / observations:6.2%} ({endings})"
