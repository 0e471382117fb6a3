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
    # Of dividends and splits: the column of values, and how far a correction may move an ex-date.
    event_value: str | None = None
    moves_days: int = 0
    may_be_undated: bool = False  # a row without a date holds on every day


INPUTS = {
    table.name: table
    for table in (
        InputTable(
            "option_quotes",
            ("date", "ticker", "expiry"),
            "underlying",
            optional=("style", "bid", "ask", "trades", "quantity", "multiplier"),
        ),
        InputTable("prices", ("date", "ticker"), "ticker", optional=("quantity", "bid", "ask")),
        InputTable("futures", ("date", "ticker"), "underlying"),
        InputTable("bond_prices", ("date", "ticker", "expiry"), "ticker"),
        InputTable("curve_vertices", ("date", "curve", "business_days"), "market"),
        # Equal dividends a month apart are usual, and so are equal bonus shares a year apart.
        InputTable("dividends", ("ticker", "ex_date"), "ticker", "ex_date", (), "amount", 10),
        InputTable("splits", ("ticker", "ex_date"), "ticker", "ex_date", (), "factor", 330),
        InputTable("renames", ("old_ticker",), "old_ticker"),
        InputTable("reference_premiums", ("date", "ticker", "expiry"), "underlying"),
        InputTable("index_settlements", ("date", "ticker"), "ticker"),
        InputTable(
            "positions", ("portfolio", "ticker", "date", "expiry"), "portfolio", may_be_undated=True
        ),
        InputTable(
            "contracts",
            ("ticker", "expiry", "date"),
            "underlying",
            optional=("style", "multiplier"),
            may_be_undated=True,
        ),
    )
}
