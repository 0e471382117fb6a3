"""What a portfolio is held to: named scenarios, limits, and the pace at which it may trade.

It imports nothing slow, since reading the settings needs it.
"""

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Literal, NamedTuple

SHOCK = "--shock"  # the name of a scenario that is tried, and is in no limit
DOLLAR, VOL = "USD", "VOL"
NOMINAL_RATES, REAL_RATES, DOLLAR_RATES = CURVES = ("DI", "REAL", "CUPOM")
_OTHER_NAMES = {
    **dict.fromkeys(("PTAX", "DOL"), DOLLAR),
    **dict.fromkeys(("DI1", "PRE"), NOMINAL_RATES),
    **dict.fromkeys(("DAP", "IPCA"), REAL_RATES),
    "DDI": DOLLAR_RATES,
}
_MOVE = re.compile(r"([+-]?\d+(?:\.\d+|,\d{1,2})?) ?([a-z%]+)")
_LONGEST_SPAN = dt.timedelta(days=366)

LimitMeasure = Literal[
    "var",
    "expected_shortfall",
    "scenario",
    "delta",
    "gamma",
    "vega",
    "theta",
    "dv01",
    "dollar",
    "concentration",
    "days_to_liquidate",
]


class _Scale(NamedTuple):
    units: Mapping[str, int]  # how many of each make one
    example: str
    lowest: float
    highest: float


_PRICE = _Scale({"%": 100}, "-20%", -1.0, 10.0)
_RATE = _Scale({"bp": 10_000, "bps": 10_000, "pp": 100, "%": 100}, "+150bp", -0.5, 0.5)
_VOL = _Scale({"pt": 100, "pts": 100, "pp": 100, "%": 100}, "+10pt", -2.0, 2.0)


class Scenario(NamedTuple):
    """Either stated moves, or those of the sessions from `first` to `last`."""

    name: str
    # Simple returns of prices, and additions to annual rates and to volatilities, as decimals.
    moves: tuple[tuple[str, float], ...] = ()
    first: dt.date | None = None
    last: dt.date | None = None
    is_shipped: bool = False  # for B3, and left out where the warehouse lacks its days

    @property
    def tickers(self) -> list[str]:
        return [name for name, _ in self.moves if name not in (DOLLAR, VOL, *CURVES)]

    @property
    def definition(self) -> str:
        if self.first:
            return f"{self.first}" if self.first == self.last else f"{self.first} to {self.last}"
        return ", ".join(f"{name} {_spelt(name, size)}" for name, size in self.moves)


class Limit(NamedTuple):
    name: str
    measure: LimitMeasure
    bound: float
    is_share: bool = False  # of net assets
    portfolio: str = "*"
    confidence: float | None = None
    scenario: str | None = None  # None is the worst of them
    underlying: str = "*"
    exclude: tuple[str, ...] = ()
    warn_at: float = 0.9

    @property
    def unit(self) -> str:
        return "days" if self.measure == "days_to_liquidate" else "money"

    def applies_to(self, portfolio: str) -> bool:
        """A name with brackets in it matches itself, although it would not as a pattern."""
        return portfolio == self.portfolio or fnmatchcase(portfolio, self.portfolio)

    def covers(self, underlying: str) -> bool:
        is_excluded = any(fnmatchcase(underlying, pattern) for pattern in self.exclude)
        return fnmatchcase(underlying, self.underlying) and not is_excluded


class LiquidityRules(NamedTuple):
    volume_share: float = 0.2
    stated_days: tuple[tuple[str, float], ...] = ()  # by ticker or pattern


class Mandate(NamedTuple):
    scenarios: tuple[Scenario, ...] = ()
    limits: tuple[Limit, ...] = ()
    liquidity: LiquidityRules = LiquidityRules()

    @property
    def tickers(self) -> list[str]:
        """All that the user has named, and so may have mistyped."""
        named = {it for each in self.scenarios if not each.is_shipped for it in each.tickers}
        return sorted(named.union(*map(self.tickers_of, self.limits)))

    def tickers_of(self, limit: Limit) -> list[str]:
        """The user's names that a limit rests on. A pattern is none."""
        if limit.measure != "scenario":
            return [] if set(limit.underlying) & set("*?[") else [limit.underlying]
        own = (it for it in self.scenarios if not it.is_shipped and it.name != SHOCK)
        return sorted({t for it in own if limit.scenario in (None, it.name) for t in it.tickers})


def _crisis(name: str, first: str, last: str | None = None) -> Scenario:
    days = dt.date.fromisoformat(first), dt.date.fromisoformat(last or first)
    return Scenario(name, (), *days, is_shipped=True)


# Of the Brazilian market.
CRISES = (
    _crisis("lehman_2008", "2008-09-15", "2008-10-27"),
    _crisis("us_downgrade_2011", "2011-08-02", "2011-08-08"),
    _crisis("taper_2013", "2013-05-23", "2013-06-24"),
    _crisis("joesley_2017", "2017-05-18"),
    _crisis("truckers_2018", "2018-05-21", "2018-06-07"),
    _crisis("covid_2020", "2020-02-26", "2020-03-23"),
    _crisis("petrobras_2021", "2021-02-22"),
)

# The sensitivities that CVM's monthly profile asks for. They are never shown as the worst scenario.
SENSITIVITIES = (
    Scenario("cvm_ibovespa", (("IBOV", -0.01),), is_shipped=True),
    Scenario("cvm_dollar", ((DOLLAR, -0.01),), is_shipped=True),
    Scenario("cvm_rates", ((NOMINAL_RATES, -0.01),), is_shipped=True),
)
SENSITIVITY_NAMES = tuple(each.name for each in SENSITIVITIES)


def read_scenario(name: str, stated: Mapping[str, object]) -> Scenario:
    """From moves by factor, or from `date`, or from `from` and `to`. Raises ValueError.

    >>> read_scenario("bad day", {"petr4": "-20%", "DI": "+150bp"}).moves
    (('PETR4', -0.2), ('DI', 0.015))
    """
    given: dict[str, object] = {}
    for key, value in stated.items():
        factor = _OTHER_NAMES.get(key.strip().upper(), key.strip().upper())
        if factor in given:
            raise ValueError(f"{factor} is given twice")
        given[factor] = value
    if not given:
        raise ValueError('it is empty: give moves such as IBOV = "-8%", or a date')
    if not given.keys() & {"DATE", "FROM", "TO"}:
        return Scenario(name, tuple((each, _read_move(each, given[each])) for each in given))
    if given.keys() not in ({"DATE"}, {"FROM", "TO"}):
        raise ValueError("a past scenario has only `date`, or only `from` and `to`")
    first, last = (_read_date(given.get(each, given.get("DATE"))) for each in ("FROM", "TO"))
    if not dt.timedelta() <= last - first <= _LONGEST_SPAN:
        raise ValueError(f"`to` ({last}) must be from 0 to 366 days after `from` ({first})")
    return Scenario(name, (), first, last)


def past_spans(scenarios: Iterable[Scenario]) -> tuple[tuple[dt.date, dt.date], ...]:
    """The dates of the past scenarios, with enough days before each to hold the close before."""
    margin = dt.timedelta(days=7)
    return tuple((it.first - margin, it.last) for it in scenarios if it.first and it.last)


def _scale(factor: str) -> _Scale:
    return _RATE if factor in CURVES else _VOL if factor == VOL else _PRICE


def _read_move(factor: str, text: object) -> float:
    if not re.fullmatch(r"[\w.^-]+", factor):
        raise ValueError(f"{factor!r} is not a ticker, nor {DOLLAR}, {VOL}, {', '.join(CURVES)}")
    scale = _scale(factor)
    found = _MOVE.fullmatch(str(text).strip().lower().replace("\N{MINUS SIGN}", "-"))
    if not found or found[2] not in scale.units:
        is_rate = found and found[2].startswith("bp")
        hint = f"; the curves are {', '.join(CURVES)}" if is_rate else ""
        raise ValueError(f'{factor} = {text!r} is not a move like "{scale.example}"{hint}')
    size = float(found[1].replace(",", ".")) / scale.units[found[2]]
    if not scale.lowest <= size <= scale.highest:
        span = f"{_spelt(factor, scale.lowest)} to {_spelt(factor, scale.highest)}"
        raise ValueError(f"{factor} = {text!r} is outside {span}")
    return size


def _spelt(factor: str, size: float) -> str:
    unit, parts = next(iter(_scale(factor).units.items()))
    return f"{size * parts:+g}{unit}"


def _read_date(value: object) -> dt.date:
    try:
        day = dt.date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(f"{value!r} is not a date like 2020-03-09") from None
    if not 1951 <= day.year <= 2099:
        raise ValueError(f"{day} is outside the calendars' years")
    return day
