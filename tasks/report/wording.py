"""Numbers and codes as a reader sees them. A sign or a word goes with every colour."""

from collections.abc import Callable

from gregas.quant.var.methods import SOURCES, VAR_METHODS
from gregas.tasks.report.blocks import Cell

METHODS = {
    method.name: method.label for method in sorted(VAR_METHODS, key=lambda each: each.report_order)
}
VOL_SOURCES = {source.name: source.label for source in SOURCES}
LIGHTS = {
    "red": Cell("■ Red", "bad"),
    "yellow": Cell("▲ Yellow", "watch"),
    "green": Cell("● Green", "good"),
    None: Cell("too little data", "muted"),
}


def fixed(places: int = 0, sign: str = "") -> Callable[[float], str]:
    return lambda value: f"{value:{sign}z,.{places}f}".replace("-", "−")


def percent(places: int = 1, sign: str = "") -> Callable[[float], str]:
    return lambda value: fixed(places, sign)(100 * value) + "%"


whole = fixed(0)
cents = fixed(2)


def money_format(largest: float | None) -> Callable[[float], str]:
    """Cents only where the amounts are small enough for them to matter."""
    return whole if (largest or 0) >= 100 else cents


def level(confidence: float) -> str:
    return f"{100 * confidence:.6g}%"


def words(code: str) -> str:
    return code.replace("_", " ").replace("garch", "GARCH")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def method_name(method: str, vol_source: str) -> str:
    return f"{METHODS.get(method, words(method))}, {VOL_SOURCES.get(vol_source, vol_source)}"


def method_order(method: str, vol_source: str) -> tuple[int, bool]:
    return [*METHODS, method].index(method), vol_source != "implied"


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def some(names: list[str], shown: int = 4) -> str:
    rest = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + rest
