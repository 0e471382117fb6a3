"""The published warehouse as it stood at one date's close, which every view reads."""

import datetime as dt
import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from gregas.quant.mandate import SENSITIVITY_NAMES
from gregas.quant.markets import MARKETS, Market
from gregas.tasks.errors import GregasError

Row = Mapping[str, Any]
Ask = Callable[[str, dict[str, Any]], pl.DataFrame]  # runs a query with its named parameters

DEFAULT_UNDERLYINGS = 3
USUAL_CONFIDENCE = 0.99
CURRENCIES = {"b3": "R$", "us": "US$"}

_QUOTE_DAYS = "SELECT key, date FROM internal.input_days WHERE table_name = 'option_quotes'"
_RESULT_DAYS = "SELECT key, date FROM internal.cells WHERE stage = 'analytics'"
_PORTFOLIO_DAYS = "SELECT portfolio AS key, date FROM portfolio_var"
_INPUT_DAYS = (
    "SELECT key, date FROM internal.input_days WHERE table_name NOT IN ('positions', 'contracts')"
)


class EmptyWarehouseError(GregasError):
    """The warehouse exists, and has no date to show."""


@dataclass(frozen=True)
class AsOf:
    """A date, a confidence level and the underlyings in focus."""

    ask: Ask = field(repr=False)
    date: dt.date
    is_past: bool  # the warehouse has results after this date
    underlyings: tuple[str, ...]  # those asked for, or else the most traded
    confidence: float
    is_older_format: bool = False  # an earlier version of gregas computed these results

    @property
    def since(self) -> dt.date:
        """Where histories begin: a year before the date."""
        return self.date - dt.timedelta(days=365)

    def rows(self, query: str, **given: Any) -> pl.DataFrame:
        """Run a query that may use $date, $since, $confidence, $underlyings and `given`.

        $sensitivities are the scenarios that serve CVM's profile, and are no stress.
        """
        known = {
            "date": self.date,
            "since": self.since,
            "confidence": self.confidence,
            "underlyings": list(self.underlyings),
            "sensitivities": list(SENSITIVITY_NAMES),
            **given,
        }
        used = {name: known[name] for name in re.findall(r"\$([a-z_]+)", query)}
        return self.ask(query, used)

    @property
    def is_synthetic(self) -> bool:
        """The generator says so in the name of each file."""
        return not self.rows(
            "SELECT 1 FROM loads WHERE parse_filename(file) ILIKE '%synthetic%' "
            "AND load_id IN (SELECT load_id FROM prices)"
        ).is_empty()

    @property
    def stale(self) -> pl.DataFrame:
        """The results up to the date that are stale or failed."""
        return self.rows("FROM stale_results WHERE first_date <= $date")

    def market(self, underlying: str) -> Market:
        found = self.rows("SELECT market FROM instruments WHERE ticker = $name", name=underlying)
        return MARKETS[found.item()]


def choose(
    ask: Ask, date: dt.date | None, underlyings: Sequence[str], is_older_format: bool
) -> AsOf:
    """Check the user's date and underlyings, and fill in those left out."""
    named = _known_underlyings(ask, underlyings)
    computed = _days(ask, named, _RESULT_DAYS, _PORTFOLIO_DAYS)
    loaded = _days(ask, named, _QUOTE_DAYS, _PORTFOLIO_DAYS) or _days(ask, (), _INPUT_DAYS)
    if date is not None and date not in loaded:
        raise GregasError(_no_data(date, named, loaded))
    if not loaded:
        raise EmptyWarehouseError("Nothing is loaded. Start with `gregas load` or `gregas run`.")
    chosen = date or max(computed or loaded)
    everything = computed_days(ask)
    return AsOf(
        ask,
        chosen,
        is_past=chosen < max(everything, default=chosen),
        underlyings=named or _most_traded(ask, chosen),
        confidence=_confidence(ask, chosen),
        is_older_format=is_older_format,
    )


def computed_days(ask: Ask) -> list[dt.date]:
    return _days(ask, (), _RESULT_DAYS, _PORTFOLIO_DAYS)


def _known_underlyings(ask: Ask, names: Sequence[str]) -> tuple[str, ...]:
    """The names as the warehouse spells them, each once. One with no option quotes is refused."""
    known = ask(f"SELECT DISTINCT key FROM ({_QUOTE_DAYS}) ORDER BY key", {})["key"]
    wanted = tuple(dict.fromkeys(name if name in known else name.upper() for name in names))
    for name in wanted:
        if name not in known:
            close = difflib.get_close_matches(name, known.to_list()) or known.head(10).to_list()
            hint = f"Try {', '.join(close)}." if close else "None are loaded."
            raise GregasError(f"There are no option quotes on {name!r}. {hint}")
    return wanted


def _days(ask: Ask, keys: Sequence[str], *sources: str) -> list[dt.date]:
    query = (
        f"SELECT DISTINCT date FROM ({' UNION ALL '.join(sources)}) "
        "WHERE date IS NOT NULL "
        "AND (len($keys::VARCHAR[]) = 0 OR list_contains($keys::VARCHAR[], key)) ORDER BY date"
    )
    return ask(query, {"keys": list(keys)})["date"].to_list()


def _no_data(date: dt.date, named: Sequence[str], days: list[dt.date]) -> str:
    nearest = [day for day in days if day < date][-1:] + [day for day in days if day > date][:1]
    hint = f"Try {' or '.join(map(str, nearest))}." if nearest else "Nothing is loaded."
    whose = f" on {', '.join(named)}" if named else ""
    return f"There are no option quotes{whose} for {date}. {hint}"


def _most_traded(ask: Ask, date: dt.date) -> tuple[str, ...]:
    """By series traded, since trade counts may be unknown."""
    last = ask(f"SELECT max(date) FROM ({_QUOTE_DAYS}) WHERE date <= $date", {"date": date})
    ranked = ask(
        "SELECT underlying FROM option_quotes WHERE date = $date GROUP BY underlying "
        "ORDER BY count(close) DESC, count(*) DESC, underlying",
        {"date": last.item()},
    )
    return tuple(ranked["underlying"].head(DEFAULT_UNDERLYINGS))


def _confidence(ask: Ask, date: dt.date) -> float:
    levels = ask(
        "SELECT confidence FROM var_backtests UNION SELECT confidence FROM portfolio_var "
        "UNION SELECT confidence FROM internal.published_var WHERE date = $date",
        {"date": date},
    )["confidence"].to_list()
    return max(levels) if levels and USUAL_CONFIDENCE not in levels else USUAL_CONFIDENCE
