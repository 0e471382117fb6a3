"""Numbers and codes as a reader sees them. A sign or a word goes with every colour."""

from collections.abc import Callable

from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.var.methods import SOURCES, VAR_METHODS
from gregas.tasks.report.parts.blocks import Cell
from gregas.tasks.report.parts.language import as_text, catalog, number, phrase, tr
from gregas.tasks.report.parts.messages import translated

METHODS = {
    method.name: method.label for method in sorted(VAR_METHODS, key=lambda each: each.report_order)
}
VOL_SOURCES = {source.name: source.label for source in SOURCES}
LIGHTS = {
    "red": Cell(phrase("■ Red"), "bad"),
    "yellow": Cell(phrase("▲ Yellow"), "watch"),
    "green": Cell(phrase("● Green"), "good"),
    None: Cell(phrase("too little data"), "muted"),
}


def fixed(places: int = 0, sign: str = "") -> Callable[[float], str]:
    return lambda value: number(value, f"{sign}z,.{places}f")


def percent(places: int = 1, sign: str = "") -> Callable[[float], str]:
    return lambda value: fixed(places, sign)(100 * value) + "%"


whole = fixed(0)
cents = fixed(2)


def money_format(largest: float | None) -> Callable[[float], str]:
    """Cents only where the amounts are small enough for them to matter."""
    return whole if (largest or 0) >= 100 else cents


def level(confidence: float) -> str:
    return number(100 * confidence, ".6g") + "%"


def words(code: str) -> str:
    """A status or other stored word."""
    return str(catalog()["codes"].get(code, code.replace("_", " ").replace("garch", "GARCH")))


def word_list(codes: str | None) -> str:
    """Stored words that are separated by commas."""
    return "; ".join(map(words, codes.split(", "))) if codes else ""


def plural(count: int, noun: str) -> str:
    one, many = catalog()["nouns"].get(noun, (noun, f"{noun}s"))
    return f"{as_text(count)} {one if count == 1 else many}"


def term(business_days: int) -> str:
    """A vertex of the curve, in months or years."""
    months = round(12 * business_days / SESSIONS_PER_YEAR)
    return plural(months, "month") if months % 12 else plural(months // 12, "year")


def share_of(part: float, total: float) -> str:
    return tr("{part} of {total}", part=int(part), total=int(total))


def quantity(value: float) -> str:
    return fixed(2 if value % 1 else 0)(value)


def recorded(message: str | None) -> Cell | None:
    """A stored message. One that cannot be translated is quoted, and marked as the original."""
    if message is None:
        return None
    own = translated(message)
    return Cell(message, "original") if own is None else Cell(own, "prose")


def method_name(method: str, vol_source: str) -> str:
    return (
        f"{tr(METHODS.get(method, words(method)))}, {tr(VOL_SOURCES.get(vol_source, vol_source))}"
    )


def method_order(method: str, vol_source: str) -> tuple[int, bool]:
    return [*METHODS, method].index(method), vol_source != "implied"


def p_value(value: float) -> str:
    return "<" * (value < 0.001) + fixed(3)(max(value, 0.001))


def some(names: list[str], shown: int = 4) -> str:
    first = ", ".join(names[:shown])
    rest = len(names) - shown
    return tr("{names} and {count} more", names=first, count=rest) if rest > 0 else first
