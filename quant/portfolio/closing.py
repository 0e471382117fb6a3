"""When a dated row of zero ends holdings that have no date."""

import polars as pl


def without_closed(constant: pl.DataFrame, stated: pl.DataFrame) -> pl.DataFrame:
    """The `constant` rows (portfolio, ticker, date) that no row of `stated` has closed by then.

    A row of zero closes the undated rows of its ticker. It closes all of them if the portfolio has
    had no other dated holding, since it then has nothing else to mark the end of.
    """
    since, is_zero = pl.col("since"), pl.col("quantity").eq_missing(0)
    dated = stated.drop_nulls("since")
    tickers = dated.filter(is_zero).group_by("portfolio", "ticker").agg(ticker_end=since.min())
    books = (
        dated.group_by("portfolio", "since")
        .agg(is_empty=is_zero.all())
        .filter("is_empty", since == since.min().over("portfolio"))
        .select("portfolio", book_end="since")
    )
    return (
        constant.join(tickers, on=["portfolio", "ticker"], how="left", maintain_order="left")
        .join(books, on="portfolio", how="left", maintain_order="left")
        .filter((pl.col("date") < pl.min_horizontal("ticker_end", "book_end")).fill_null(True))
        .select(constant.columns)
    )
