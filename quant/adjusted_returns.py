"""Daily log returns adjusted for dividends and splits."""

import math

import polars as pl

from gregas.quant.corporate_events import corporate_events, with_events
from gregas.quant.markets import Market

__all__ = ["MAX_SESSIONS_SPANNED", "SPLIT_LIKE_LOG_RETURN", "adjusted_returns"]

# A change over more sessions than this is no daily return, and is left out.
MAX_SESSIONS_SPANNED = 5
# A price that falls by 40% or rises by two thirds overnight is more often a split than news.
SPLIT_LIKE_LOG_RETURN = math.log(5 / 3)
_THREE_FOR_TWO, _THREE_FOR_TWO_TOLERANCE = math.log(2 / 3), 0.03


def adjusted_returns(
    closes: pl.DataFrame, dividends: pl.DataFrame, splits: pl.DataFrame, market: Market
) -> pl.DataFrame:
    """Add log_return, return_status, dividend and split_factor to rows of date, ticker, close.

        log_return = ln((close x split_factor + dividend) / previous close)

    `split_factor` and `dividend` gather the events after the previous close, the dividend per
    share held at that close. A dividend that goes ex with a split is paid on the old shares.
    `dividends` and `splits` are as for `corporate_events`.
    The status is ok, spans_gap, possible_split or, with no return, first_price or after_gap.
    """
    follows = pl.col("ticker") == pl.col("ticker").shift()
    days = closes.sort("ticker", "date").with_columns(
        underlying="ticker",
        previous=pl.when(follows).then(pl.col("date").shift()).otherwise("date"),
    )
    spanned = market.count_sessions(days["previous"], days["date"])
    frame = (
        with_events(days, corporate_events(dividends, splits), "previous", "date")
        .rename({"factor": "split_factor"})
        .drop("underlying", "previous")
    )
    sessions = pl.lit(pl.Series(spanned))
    worth = pl.col("close") * pl.col("split_factor") + pl.col("dividend")
    has_return = sessions.is_between(1, MAX_SESSIONS_SPANNED)
    return frame.with_columns(
        log_return=pl.when(has_return).then((worth / pl.col("close").shift()).log())
    ).with_columns(
        return_status=pl.when(sessions == 0)
        .then(pl.lit("first_price"))
        .when(~has_return)
        .then(pl.lit("after_gap"))
        .when(_looks_like_a_split(pl.col("log_return")))
        .then(pl.lit("possible_split"))
        .when(sessions > 1)
        .then(pl.lit("spans_gap"))
        .otherwise(pl.lit("ok"))
    )


def _looks_like_a_split(log_return: pl.Expr) -> pl.Expr:
    is_three_for_two = (log_return - _THREE_FOR_TWO).abs() < _THREE_FOR_TWO_TOLERANCE
    return is_three_for_two | (log_return.abs() >= SPLIT_LIKE_LOG_RETURN)
