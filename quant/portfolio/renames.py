"""A share that changed its ticker is one share, under whichever name it is held."""

import polars as pl

_RENAME = ("old_ticker", "new_ticker", "date")


def under_new_names(rows: pl.DataFrame, renames: pl.DataFrame, column: str) -> pl.DataFrame:
    """Replace each ticker in `column` by the name that it has on the row's date."""
    for old, new, date in renames.sort("date").select(_RENAME).iter_rows():
        is_renamed = (pl.col(column) == old) & (pl.col("date") >= date)
        renamed = pl.when(is_renamed).then(pl.lit(new)).otherwise(column)
        rows = rows.with_columns(renamed.alias(column))
    return rows


def under_every_name(
    rows: pl.DataFrame, renames: pl.DataFrame, column: str, date: str = "date"
) -> pl.DataFrame:
    """Give a new name the old one's earlier rows, and an old name the new one's later rows.

    A name's own rows win on a date.
    """
    changes = renames.sort("date").select(_RENAME).rows()
    loans = [(old, new, pl.col(date) < day) for old, new, day in changes]
    loans += [(new, old, pl.col(date) >= day) for old, new, day in reversed(changes)]
    for lender, borrower, is_lent in loans:
        lent = rows.filter(pl.col(column) == lender, is_lent)
        lent = lent.with_columns(pl.lit(borrower).alias(column))
        rows = pl.concat([rows, lent.join(rows, on=[column, date], how="anti")])
    return rows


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
