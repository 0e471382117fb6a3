"""What a report covers: its date, underlyings and confidence level."""

import datetime as dt
import difflib
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.quant.markets import MARKETS, Market
from gregas.tasks.errors import GregasError
from gregas.tasks.report.blocks import Block, Heading, Note, warning
from gregas.tasks.report.language import phrase, tr
from gregas.tasks.report.older_format import is_older, upgraded_copy
from gregas.tasks.report.wording import some
from gregas.tasks.warehouse.statements import execute

DEFAULT_UNDERLYINGS = 3
MAX_UNDERLYINGS = 20
USUAL_CONFIDENCE = 0.99
CURRENCIES = {"b3": "R$", "us": "US$"}
MARKET_NAMES = {"b3": phrase("B3"), "us": phrase("US")}

_QUOTE_DAYS = "SELECT key, date FROM internal.input_days WHERE table_name = 'option_quotes'"
_RESULT_DAYS = "SELECT key, date FROM internal.cells WHERE stage = 'analytics'"
_PORTFOLIO_DAYS = "SELECT portfolio AS key, date FROM portfolio_var"
_INPUT_DAYS = (
    "SELECT key, date FROM internal.input_days WHERE table_name NOT IN ('positions', 'contracts')"
)


@dataclass(frozen=True)
class Scope:
    connection: DuckDBPyConnection
    date: dt.date
    is_past: bool  # a date was asked for, and the warehouse goes beyond it
    underlyings: tuple[str, ...]
    confidence: float
    is_older_format: bool = False  # an earlier version of gregas computed these results
    resources: ExitStack = field(default_factory=ExitStack)  # close it to free the older one's copy
    _answers: dict[tuple[str, str], pl.DataFrame] = field(
        default_factory=dict, init=False, repr=False
    )

    @property
    def since(self) -> dt.date:
        """Where the charts over time begin."""
        return self.date - dt.timedelta(days=365)

    def rows(self, query: str, **given: Any) -> pl.DataFrame:
        """Run a query that may use $date, $since, $confidence, $underlyings and `given`.

        Several sections ask the same, so each answer is kept.
        """
        known = {
            "date": self.date,
            "since": self.since,
            "confidence": self.confidence,
            "underlyings": list(self.underlyings),
            **given,
        }
        used = {name: known[name] for name in re.findall(r"\$([a-z_]+)", query)}
        if (key := (query, repr(used))) not in self._answers:
            self._answers[key] = execute(self.connection, query, used or None)
        return self._answers[key]

    @cached_property
    def is_synthetic(self) -> bool:
        """The generator says so in the name of each file."""
        return not self.rows(
            "SELECT 1 FROM loads WHERE parse_filename(file) ILIKE '%synthetic%' "
            "AND load_id IN (SELECT load_id FROM prices)"
        ).is_empty()

    @cached_property
    def stale(self) -> pl.DataFrame:
        return self.rows("FROM stale_results WHERE first_date <= $date")

    def market(self, underlying: str) -> Market:
        found = self.rows("SELECT market FROM instruments WHERE ticker = $name", name=underlying)
        return MARKETS[found.item()]

    def price_unit(self, underlying: str) -> str:
        market = self.market(underlying)
        return tr("points") if underlying in market.indices else CURRENCIES[market.name]

    def stale_notes(self, series: str) -> list[Note]:
        return [warning(text) for text in describe_stale(self.stale.filter(series=series))]

    def whole_history(self) -> list[Note]:
        """The label for figures that the warehouse keeps only over all of its dates."""
        if not self.is_past:
            return []
        text = phrase("Whole history: includes outcomes after {date}, which were unknown then.")
        return [warning(tr(text, date=self.date))]

    def for_each_underlying(self, blocks: Callable[["Scope", str], Iterable[Block]]) -> list[Block]:
        if not self.underlyings:
            return [Note(tr("No option quotes are loaded up to {date}.", date=self.date))]
        return [
            block
            for name in self.underlyings
            for block in (Heading(name), *self.stale_notes(name), *blocks(self, name))
        ]


def describe_stale(stale: pl.DataFrame) -> list[str]:
    """A sentence for each state among rows of `stale_results`."""
    states = {
        "stale": phrase(
            "Some results for {names} are stale: their input or settings changed. "
            "`gregas run` computes them again."
        ),
        "failed": phrase(
            "Some results for {names} could not be computed, and are missing here. "
            "Data quality says why."
        ),
    }
    return [
        tr(text, names=some(rows["series"].unique().sort().to_list()))
        for state, text in states.items()
        if len(rows := stale.filter(state=state))
    ]


def choose_scope(
    connection: DuckDBPyConnection, date: dt.date | None, underlyings: Sequence[str] | None
) -> Scope | None:
    """Check the user's choices and fill in the rest. None if the warehouse has no dates at all."""
    named = _known_underlyings(connection, underlyings or ())
    computed = _days(connection, named, _RESULT_DAYS, _PORTFOLIO_DAYS)
    loaded = _days(connection, named, _QUOTE_DAYS, _PORTFOLIO_DAYS) or _days(
        connection, (), _INPUT_DAYS
    )
    if date is not None and date not in loaded:
        raise GregasError(_no_data(date, named, loaded))
    if not loaded:
        return None
    chosen = date or max(computed or loaded)
    everything = _days(connection, (), _RESULT_DAYS, _PORTFOLIO_DAYS)
    is_older_format, resources = is_older(connection), ExitStack()
    if is_older_format:
        connection = resources.enter_context(upgraded_copy(connection))
    return Scope(
        connection,
        chosen,
        is_past=chosen < max(everything, default=chosen),
        underlyings=named or _most_traded(connection, chosen),
        confidence=_confidence(connection, chosen),
        is_older_format=is_older_format,
        resources=resources,
    )


def _known_underlyings(connection: DuckDBPyConnection, names: Sequence[str]) -> tuple[str, ...]:
    known = execute(connection, f"SELECT DISTINCT key FROM ({_QUOTE_DAYS}) ORDER BY key")["key"]
    wanted = tuple(dict.fromkeys(name if name in known else name.upper() for name in names))
    for name in wanted:
        if name not in known:
            close = difflib.get_close_matches(name, known.to_list()) or known.head(10).to_list()
            hint = f"Try {', '.join(close)}." if close else "None are loaded."
            raise GregasError(f"There are no option quotes on {name!r}. {hint}")
    if len(wanted) > MAX_UNDERLYINGS:
        raise GregasError(
            f"A report shows at most {MAX_UNDERLYINGS} underlyings in detail, not {len(wanted)}. "
            "Write several, each with its own --output."
        )
    return wanted


def _days(connection: DuckDBPyConnection, keys: Sequence[str], *sources: str) -> list[dt.date]:
    query = (
        f"SELECT DISTINCT date FROM ({' UNION ALL '.join(sources)}) "
        "WHERE date IS NOT NULL AND (len($1) = 0 OR list_contains($1, key)) ORDER BY date"
    )
    return execute(connection, query.replace("$1", "$1::VARCHAR[]"), [list(keys)])["date"].to_list()


def _no_data(date: dt.date, named: Sequence[str], days: list[dt.date]) -> str:
    nearest = [day for day in days if day < date][-1:] + [day for day in days if day > date][:1]
    hint = f"Try {' or '.join(map(str, nearest))}." if nearest else "Nothing is loaded."
    whose = f" on {', '.join(named)}" if named else ""
    return f"There are no option quotes{whose} for {date}. {hint}"


def _most_traded(connection: DuckDBPyConnection, date: dt.date) -> tuple[str, ...]:
    """By series traded, since trade counts may be unknown."""
    last = execute(connection, f"SELECT max(date) FROM ({_QUOTE_DAYS}) WHERE date <= ?", [date])
    ranked = execute(
        connection,
        "SELECT underlying FROM option_quotes WHERE date = ? GROUP BY underlying "
        "ORDER BY count(close) DESC, count(*) DESC, underlying",
        [last.item()],
    )
    return tuple(ranked["underlying"].head(DEFAULT_UNDERLYINGS))


def _confidence(connection: DuckDBPyConnection, date: dt.date) -> float:
    levels = execute(
        connection,
        "SELECT confidence FROM var_backtests UNION SELECT confidence FROM portfolio_var "
        "UNION SELECT confidence FROM internal.published_var WHERE date = ?",
        [date],
    )["confidence"].to_list()
    return max(levels) if levels and USUAL_CONFIDENCE not in levels else USUAL_CONFIDENCE
