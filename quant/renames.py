"""A share that changed its ticker is one share, under whichever name it is held."""

import datetime as dt

import polars as pl

LINEAGE = pl.Schema({"key": pl.String, "earlier": pl.String, "until": pl.Date})
_RENAME = ("old_ticker", "new_ticker", "date")


def under_new_names(rows: pl.DataFrame, renames: pl.DataFrame, column: str) -> pl.DataFrame:
    """Replace each ticker in `column` by the name that it has on the row's date."""
    for old, new, date in renames.sort("date").select(_RENAME).iter_rows():
        is_renamed = (pl.col(column) == old) & (pl.col("date") >= date)
        renamed = pl.when(is_renamed).then(pl.lit(new)).otherwise(column)
        rows = rows.with_columns(renamed.alias(column))
    return rows


def lineage(renames: pl.DataFrame) -> pl.DataFrame:
    """key, earlier, until: each new ticker, each earlier name and its last day, latest first."""
    changes = renames.sort("date", "old_ticker", descending=[True, False]).select(_RENAME).rows()
    rows = []
    for key in sorted({new for _, new, _ in changes}):
        name, since = key, dt.date.max
        for old, new, date in changes:
            if new == name and date < since:
                name, since = old, date
                rows.append((key, old, date - dt.timedelta(1)))
    return pl.DataFrame(rows, schema=LINEAGE, orient="row")


def with_inherited_rows(
    rows: pl.DataFrame, names: pl.DataFrame, column: str, date: str = "date"
) -> pl.DataFrame:
    """Give each key of the lineage `names` its earlier names' rows, on dates when it has none."""
    found = rows
    for key, earlier, until in names.iter_rows():
        lent = rows.filter(pl.col(column) == earlier, pl.col(date) <= until)
        found = _with_borrowed(found, lent, key, column, date)
    return found


def under_every_name(
    rows: pl.DataFrame, renames: pl.DataFrame, column: str, date: str = "date"
) -> pl.DataFrame:
    """Give a new name the old one's earlier rows, and an old name the new one's later rows.

    A name's own rows win on a date.
    """
    if renames.is_empty():
        return rows
    rows = with_inherited_rows(rows, lineage(renames), column, date)
    changes = renames.sort("date").select(_RENAME).rows()
    # Of two tickers that became one, the lineage has only the later. Whoever held the earlier
    # still needs its splits and dividends, which are looked up under the new name.
    for old, new, day in changes:
        lent = rows.filter(pl.col(column) == old, pl.col(date) < day)
        rows = _with_borrowed(rows, lent, new, column, date)
    for old, new, day in reversed(changes):
        lent = rows.filter(pl.col(column) == new, pl.col(date) >= day)
        rows = _with_borrowed(rows, lent, old, column, date)
    return rows


def _with_borrowed(
    rows: pl.DataFrame, lent: pl.DataFrame, borrower: str, column: str, date: str
) -> pl.DataFrame:
    lent = lent.with_columns(pl.lit(borrower).alias(column))
    return pl.concat([rows, lent.join(rows, on=[column, date], how="anti")])


def with_other_names(links: pl.DataFrame, renames: pl.DataFrame) -> pl.DataFrame:
    """Extend rows of key and linked with every earlier and later name of the linked ticker."""
    pairs = pl.concat(
        renames.select(linked=one, other=other) for one, other in (_RENAME[:2], _RENAME[1::-1])
    )
    while True:
        more = links.join(pairs, on="linked").select("key", linked="other").unique()
        more = more.join(links, on=["key", "linked"], how="anti")
        if more.is_empty():
            return links
        links = pl.concat([links, more])
