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
_IMMATERIAL_CASH = 0.05  # of the close: too little to have made a jump
# An event that makes the day's move this much larger was in the closes already, and one that makes
# it this much smaller was not.
_TELLING_CHANGE = 0.04
_HARMLESS_TWICE = 0.005  # an event this small may count twice, rather than cost the day its return


def adjusted_returns(
    closes: pl.DataFrame,
    dividends: pl.DataFrame,
    splits: pl.DataFrame,
    market: Market,
    signs: pl.DataFrame | None = None,
) -> pl.DataFrame:
    """Add log_return, return_status, dividend and split_factor to rows of date, ticker, close.

        log_return = ln((close x split_factor + dividend) / previous close)

    `split_factor` and `dividend` gather the events after the previous close, the dividend per
    share held at that close. A dividend that goes ex with a split is paid on the old shares.
    `dividends` and `splits` are as for `corporate_events`.
    The status is ok, spans_gap, possible_split or, with no return, first_price or after_gap.

    `signs` is what the exchange's own file shows: ticker, date, is_marked, shows_cash, shows_shares
    and the amount and factor read from the strikes, null if they tell nothing. A marked event that
    nothing measures leaves no return, as unknown_event or unknown_split. Strikes that held show
    that a jump was no split. Nor is there a return where the closes contradict the event, or where
    the signs have may_be_adjusted and the closes do not bear it out: it would count twice.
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
    returns = frame.with_columns(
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
    return returns if signs is None else _heeding(returns, signs, pl.Series(spanned))


def _heeding(returns: pl.DataFrame, signs: pl.DataFrame, spanned: pl.Series) -> pl.DataFrame:
    is_marked, cash, shares = (pl.col(n) for n in ("is_marked", "shows_cash", "shows_shares"))
    lacks_cash, lacks_split = pl.col("dividend") == 0, pl.col("split_factor") == 1
    is_unsized = is_marked & pl.col("factor").is_null()
    have_held = (pl.col("factor") == 1) & (pl.col("amount") == 0)
    misstated = (pl.col("dividend") - pl.col("amount")).abs() / pl.col("close")
    is_as_strikes_show = (pl.col("factor") == 1) & lacks_split & (misstated < _IMMATERIAL_CASH)
    is_jump = pl.col("return_status") == "possible_split"
    is_vague = is_unsized & ~cash & ~shares & lacks_cash & lacks_split
    applied = pl.col("log_return")
    bare = (pl.col("close") / pl.col("close").shift()).log()
    growth = applied.abs() - bare.abs()
    is_unproven = (growth > -_TELLING_CHANGE) & ((applied - bare).abs() > _HARMLESS_TWICE)
    is_doubled = ((pl.col("amount") > 0) | (pl.col("factor") != 1)) & (
        (growth > _TELLING_CHANGE) | (pl.col("may_be_adjusted") & is_unproven)
    )
    status = (
        pl.when(pl.col("log_return").is_null())
        .then("return_status")
        .when(
            (shares & lacks_split & (is_unsized | have_held))
            | (is_jump & (is_vague | (pl.col("factor") != 1)))
            | (is_doubled & ~lacks_split)
        )
        .then(pl.lit("unknown_split"))
        .when((is_unsized & cash & lacks_cash) | is_vague | is_doubled)
        .then(pl.lit("unknown_event"))
        .when(is_jump & is_as_strikes_show & (pl.lit(spanned) == 1))
        .then(pl.lit("ok"))
        .otherwise("return_status")
    )
    is_known = ~pl.col("return_status").is_in(["unknown_split", "unknown_event"])
    return (
        returns.join(signs, on=["ticker", "date"], how="left", maintain_order="left")
        .with_columns(return_status=status)
        .with_columns(log_return=pl.when(is_known).then("log_return"))
        .select(returns.columns)
    )


def _looks_like_a_split(log_return: pl.Expr) -> pl.Expr:
    is_three_for_two = (log_return - _THREE_FOR_TWO).abs() < _THREE_FOR_TWO_TOLERANCE
    return is_three_for_two | (log_return.abs() >= SPLIT_LIKE_LOG_RETURN)
