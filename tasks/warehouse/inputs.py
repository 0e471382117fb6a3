"""How each input table is keyed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class InputTable:
    name: str
    grain: tuple[str, ...]
    key_column: str  # what staleness is tracked by
    date_column: str = "date"
    # Columns that a file without them leaves as they are stored.
    optional: tuple[str, ...] = ()


INPUTS = {
    table.name: table
    for table in (
        InputTable(
            "option_quotes",
            ("date", "ticker", "expiry"),
            "underlying",
            optional=("style", "bid", "ask", "trades", "quantity", "multiplier"),
        ),
        InputTable("prices", ("date", "ticker"), "ticker"),
        InputTable("futures", ("date", "ticker"), "underlying"),
        InputTable("curve_vertices", ("date", "curve", "business_days"), "market"),
        InputTable("dividends", ("ticker", "ex_date"), "ticker", "ex_date"),
        InputTable("splits", ("ticker", "ex_date"), "ticker", "ex_date"),
        InputTable("index_settlements", ("date", "ticker"), "ticker"),
        InputTable("positions", ("portfolio", "ticker", "date", "expiry"), "portfolio"),
    )
}
