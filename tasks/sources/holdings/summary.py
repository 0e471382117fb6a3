"""A book's rows as they are stored, and the lines that tell the user what was understood."""

import polars as pl

from gregas.tasks.file_kinds import BONDS
from gregas.tasks.sources.records import SCHEMAS, Parsed, conform

_KEY = ["portfolio", "date", "ticker", "expiry"]
_PORTFOLIOS_SHOWN = 10
_HOLDINGS_SHOWN = 8


def added_up(rows: pl.DataFrame) -> pl.DataFrame:
    """One row for each portfolio, date and contract."""
    quantity = pl.col("quantity").sum()
    return (
        rows.sort(*_KEY, "quantity")
        .group_by(_KEY, maintain_order=True)
        .agg(
            quantity,
            pl.col("proxy", "beta", "net_assets").max(),
            value=pl.when(pl.col("value").count() > 0).then(quantity),
        )
        .with_columns(pl.col("net_assets").max().over("portfolio", "date"))
        .select(SCHEMAS["positions"].names())
    )


def describe_book(parsed: Parsed) -> tuple[str, ...]:
    """A line for each portfolio, then the reader's own notes, then what was left out."""
    if "positions" not in parsed.frames:
        return parsed.notes
    rows = added_up(conform("positions", parsed.frames["positions"]))
    books = rows.partition_by("portfolio", maintain_order=True)
    lines = [_describe_portfolio(book) for book in books[:_PORTFOLIOS_SHOWN]]
    if len(books) > _PORTFOLIOS_SHOWN:
        lines.append(f"and {len(books) - _PORTFOLIOS_SHOWN:,} more portfolios")
    if (contracts := parsed.frames.get("contracts")) is not None:
        lines.append(f"terms of {contracts.n_unique(['ticker', 'expiry']):,} option(s)")
    left_out = [f"left out: {why} ({count:,} row(s))" for why, count in parsed.skipped.items()]
    return (*lines, *parsed.notes, *left_out)


def _describe_portfolio(book: pl.DataFrame) -> str:
    dates = book["date"].drop_nulls().unique().sort()
    when = "with no date (held on every day)"
    if dates.len():
        when = f"on {dates[-1]}" + (
            f", the last of {dates.len():,} dates" if dates[1:].len() else ""
        )
        book = book.filter(pl.col("date").is_null() | (pl.col("date") == dates[-1]))
    quantity = pl.col("quantity")
    long, short = (
        book.filter(is_side).sort(-quantity.abs(), "ticker")
        for is_side in (quantity > 0, quantity < 0)
    )
    return (
        f"portfolio {book['portfolio'][0]} {when}: {long.height + short.height:,} position(s), "
        f"{_describe_side(long, 'long')}, {_describe_side(short, 'short')}"
    )


def _describe_side(rows: pl.DataFrame, side: str) -> str:
    ticker = pl.col("ticker")
    maturity = pl.when(ticker.is_in(BONDS)).then(pl.col("expiry").cast(pl.String))
    unit = pl.when(pl.col("value").is_not_null()).then(pl.lit("worth"))
    name = pl.concat_str(ticker, maturity, unit, separator=" ", ignore_nulls=True)
    shown = rows.head(_HOLDINGS_SHOWN).select(name, "quantity").rows()
    # No mark between thousands: a Brazilian reader would take it for decimals.
    held = [f"{ticker} {quantity:.15g}" for ticker, quantity in shown]
    held += ["..."] if rows.height > _HOLDINGS_SHOWN else []
    return f"{rows.height:,} {side}" + (f" ({', '.join(held)})" if held else "")
