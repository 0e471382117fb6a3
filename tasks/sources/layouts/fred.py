"""FRED's interest rates, converted to decimals compounded once a year on actual/365."""

import polars as pl

from gregas.tasks.file_kinds import plain
from gregas.tasks.sources.layouts.series import has_value, read_series
from gregas.tasks.sources.records import Parsed, conform
from gregas.tasks.sources.tables.header import FRED_SERIES
from gregas.tasks.sources.tables.sheet import Sheet
from gregas.tasks.sources.tables.typed import Hints, reject

# Calendar days and nominal business days.
BILLS = {"DTB4WK": (28, 20), "DTB3": (91, 63), "DTB6": (182, 126), "DTB1YR": (364, 252)}
BUSINESS_DAYS_A_MONTH = 21


def read_fred(sheet: Sheet, hints: Hints) -> Parsed:
    """Each series becomes a curve of one vertex, named by its id."""
    names = [plain(cell).upper() for cell in sheet.header.cells]
    frames, warnings = [], []
    for place, name in enumerate(names):
        if not FRED_SERIES.fullmatch(name):
            if name and place != sheet.header.places["date"]:
                warnings.append(f"column not used: {name}")
            continue
        frame = read_series(sheet, {name: place}, hints, "percent").filter(has_value(name))
        frame = reject(frame, name, pl.col(name).abs() > 90, "is not a likely percentage")
        business_days, rate = _vertex(name, pl.col(name) / 100)
        frame = frame.with_columns(curve=pl.lit(name), business_days=business_days, rate=rate)
        frames.append(conform("curve_vertices", frame))
        if business_days > 252:
            warnings.append(f"{name} is a par yield, taken as a zero rate")
    rows = pl.concat(frames)
    # DFF repeats Friday's rate through the weekend.
    weekdays = rows.filter((pl.col("date").dt.weekday() <= 5) | pl.col("problem").is_not_null())
    rows_read = sheet.cells.height * len(frames)
    skipped = {"no value that day": rows_read - rows.height, "weekend": len(rows) - len(weekdays)}
    return Parsed(
        kind="fred_rates",
        frames={"curve_vertices": weekdays},
        rows_read=rows_read,
        skipped={reason: count for reason, count in skipped.items() if count},
        market="us",
        warnings=tuple(warnings),
    )


def _vertex(name: str, quoted: pl.Expr) -> tuple[int, pl.Expr]:
    if name in BILLS:  # a discount from face value, on actual/360
        days, business_days = BILLS[name]
        return business_days, (1 - quoted * days / 360) ** (-365 / days) - 1
    if name.startswith("DGS"):  # bond-equivalent: compounded twice a year
        term = int(name.removeprefix("DGS").removesuffix("MO"))
        months = term if name.endswith("MO") else 12 * term
        return months * BUSINESS_DAYS_A_MONTH, (1 + quoted / 2) ** 2 - 1
    return 1, (1 + quoted / 360) ** 365 - 1  # overnight, on actual/360
