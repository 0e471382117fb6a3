"""One session's P&L and change of VaR by cause, as the caller gets it and as it is shown."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.measures.explain import CAUSES, UNKNOWN
from gregas.quant.measures.var_changes import VAR_CAUSES
from gregas.quant.var.methods import RECOMMENDED
from gregas.sql import query
from gregas.tasks.api.display import Block, Table, as_html, as_text, listed, percent_of
from gregas.tasks.errors import GregasError
from gregas.tasks.warehouse.statements import execute

_LARGEST = 8  # positions shown without detail
_DAY = ["portfolio", "date"]


@dataclass(frozen=True, repr=False)
class Explanation:
    pnl: pl.DataFrame  # rows of portfolio_explain
    var_changes: pl.DataFrame  # rows of portfolio_var_changes, with the day's `var`
    days: pl.DataFrame  # portfolio, date, and the net_assets of the close before
    warnings: tuple[str, ...] = ()

    @property
    def causes(self) -> pl.DataFrame:
        """The P&L by portfolio, date and cause."""
        known = self.pnl.drop_nulls("pnl").group_by(*_DAY, "cause").agg(pl.col("pnl").sum())
        return known.sort(*_DAY, pl.col("cause").cast(pl.Enum(CAUSES)))

    @property
    def positions(self) -> pl.DataFrame:
        """Each position whose P&L is known, the largest first, with a column for each cause."""
        known = self.pnl.drop_nulls("pnl").group_by(*_DAY, "ticker", "expiry")
        parts = {it: pl.col("pnl").filter(pl.col("cause") == it).sum() for it in CAUSES}
        return known.agg(pl.sum("pnl"), **parts).sort(*_DAY, -pl.col("pnl").abs(), "ticker")

    def text(self, with_detail: bool = False) -> str:
        """Without detail, several portfolios have a line each."""
        if self.days.height > 1 and not with_detail:
            return as_text(_overview(self)).lstrip()
        pages = (_page(self, day, with_detail) for day in self.days.to_dicts())
        return "\n\n".join(map(as_text, pages))

    def __repr__(self) -> str:
        return "\n".join([*(f"Warning: {each}" for each in self.warnings), self.text()])

    def _repr_html_(self) -> str:
        pages = (as_html(_page(self, day, with_detail=False)) for day in self.days.to_dicts())
        return as_html(f"Warning: {each}" for each in self.warnings) + "".join(pages)


def read_explanation(connection: DuckDBPyConnection, days: pl.DataFrame) -> Explanation:
    """For rows of portfolio and date. It is an error if none of them is explained."""
    days = execute(connection, query("review/days_explained"), days=days)
    among = "SEMI JOIN days USING (portfolio, date)"
    pnl = execute(connection, f"FROM portfolio_explain {among} ORDER BY ALL", days=days)
    changes = execute(
        connection,
        f"SELECT changes.*, var FROM (FROM portfolio_var_changes {among}) AS changes "
        "JOIN portfolio_var USING (portfolio, date, confidence) WHERE method = ? "
        "ORDER BY portfolio, confidence, list_position(?, cause)",
        [RECOMMENDED.name, list(VAR_CAUSES)],
        days=days,
    )
    warnings = []
    for name, date, state in days.select(*_DAY, "state").iter_rows():
        if state in ("stale", "failed"):
            warnings.append(f"Portfolio {name!r} on {date} is {state}: see `gregas status`.")
        elif name not in pnl["portfolio"]:
            warnings.append(
                f"Portfolio {name!r} has no P&L on {date}: it held nothing at the close before, "
                "or no run has explained that day."
            )
    if pnl.is_empty():
        raise GregasError("\n".join(warnings))
    explained = days.join(pnl, on=_DAY, how="semi", maintain_order="left").drop("state")
    return Explanation(pnl, changes, explained, tuple(warnings))


def _total(rows: pl.DataFrame) -> float | None:
    return float(rows["pnl"].sum()) if rows["pnl"].count() else None


def _overview(found: Explanation) -> Iterator[Block]:
    lines = []
    for name, date, net_assets in found.days.iter_rows():
        own, causes = (each.filter(portfolio=name) for each in (found.pnl, found.causes))
        largest = causes.sort(pl.col("pnl").abs())["cause"].last()
        changes = found.var_changes.filter(
            pl.col("confidence") == pl.col("confidence").max(), portfolio=name
        )
        var = (changes["var"][0], changes["amount"].sum()) if changes.height else (None, None)
        gain, note = _total(own), "PARTIAL" * (UNKNOWN in own["cause"])
        lines.append((name, date, gain, percent_of(gain, net_assets), largest, *var, note))
    header = ("portfolio", "date", "P&L", "%", "mostly", "VaR", "change", "")
    yield Table(
        "P&L, as a share of net assets too, and the VaR at the highest confidence", header, lines
    )
    yield from ("", "More: --portfolio NAME for one portfolio's causes, or --detail.")


def _page(found: Explanation, day: dict, with_detail: bool) -> Iterator[Block]:
    name, net_assets = day["portfolio"], day["net_assets"]
    own = found.pnl.filter(portfolio=name)
    yield f"Portfolio {name!r} on {day['date']}, as it was held at the close before"
    if (unknown := own.filter(cause=UNKNOWN)).height:
        named = [f"{ticker} ({status})" for ticker, status in unknown["ticker", "status"].rows()]
        yield f"PARTIAL: the P&L leaves out {listed(named, with_detail)}"
    lines = [*found.causes.filter(portfolio=name)["cause", "pnl"].rows(), ("total", _total(own))]
    shares = [(*line, percent_of(line[1], net_assets)) for line in lines]
    yield Table("P&L by cause", ("", "gain", "% of net assets"), shares)
    yield _by_position(own.drop_nulls("pnl"), with_detail)
    changes = found.var_changes.filter(portfolio=name)
    if changes.is_empty():
        yield from ("", "One of the two closes has no VaR, so its change is not explained.")
    else:
        yield _bridge(changes)


def _by_position(rows: pl.DataFrame, with_detail: bool) -> Table:
    cause, pnl = pl.col("cause"), pl.col("pnl")
    causes = [each for each in CAUSES if each in rows["cause"]] if with_detail else []
    label = pl.when(pl.col("expiry").n_unique().over("ticker") > 1).then(
        pl.format("{} {}", "ticker", "expiry")
    )
    positions = (
        rows.group_by(position=label.otherwise("ticker"))
        .agg(
            pnl.sum().alias("gain"),
            *(pnl.filter(cause == each).sum().alias(each) for each in causes),
            *[cause.get(pnl.abs().arg_max()).alias("mostly")] * (not with_detail),
        )
        .sort(-pl.col("gain").abs(), "position")
    )
    shown = positions if with_detail else positions.head(_LARGEST)
    some = f", the {shown.height} largest of {positions.height:,}" * (
        shown.height < positions.height
    )
    return Table(f"P&L by position{some}", shown.columns, shown.rows())


def _bridge(changes: pl.DataFrame) -> Table:
    levels = changes.partition_by("confidence")
    columns = [
        (own["var"][0] - own["amount"].sum(), *own["amount"], own["var"][0]) for own in levels
    ]
    lines = list(zip(("the close before", *VAR_CAUSES, "this close"), *columns, strict=True))
    header = ("", *(f"{100 * own['confidence'][0]:g}%" for own in levels))
    return Table(f"Change of the {RECOMMENDED.name} VaR", header, lines)
