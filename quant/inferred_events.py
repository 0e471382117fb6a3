"""Corporate events that COTAHIST shows by itself, and which of them no file has reported."""

import polars as pl

from gregas.quant.adjusted_returns import MAX_SESSIONS_SPANNED
from gregas.quant.corporate_events import corporate_events
from gregas.quant.markets import B3

__all__ = ["LOOKBACK_SESSIONS", "marked_events", "unreported"]

LOOKBACK_SESSIONS = 10  # how far back a series' strike before the event is looked for
_SHARE_LETTERS = "BG"  # bonus or split, grouping; every other letter pays out something of value
_NEAR_SESSIONS = 5
# A reported amount is gross of a tax of up to 17.5%, and strikes fall by the net one in cents.
_NEAR_SIZE, _CENT = 0.3, 0.01


def marked_events(states: pl.DataFrame) -> pl.DataFrame:
    """The days on which a share's distribution number changes under an "ex" marker.

    `states` has date, ticker, distribution and marker (such as EDB, or ATZ, which is no event).
    Gives ticker, date, shows_cash, shows_shares, and `since`: the first day known to be under the
    previous distribution. Markers stay on for days, so only the letters that are new count. If
    none is, and they are of both kinds, neither is shown.
    """
    number, date = pl.col("distribution"), pl.col("date")
    follows = pl.col("ticker") == pl.col("ticker").shift()
    is_same = (follows & (number == number.shift())).fill_null(False)
    changes = (
        states.sort("ticker", "date")
        .with_columns(
            previous=date.shift(),
            old_marker=pl.col("marker").shift(),
            since=pl.when(~is_same).then(date).forward_fill().shift(),
        )
        .filter(follows, ~is_same, pl.col("marker").str.starts_with("E"))
    )
    changes = changes.filter(
        B3.count_sessions(changes["previous"], changes["date"]) <= MAX_SESSIONS_SPANNED
    )
    kinds = pl.DataFrame(
        map(_kinds, changes["old_marker"], changes["marker"]),
        schema={"shows_cash": pl.Boolean, "shows_shares": pl.Boolean},
        orient="row",
    )
    earliest = pl.Series(B3.shift(changes["date"], -LOOKBACK_SESSIONS))
    return changes.select("ticker", "date", since=pl.max_horizontal("since", earliest)).hstack(
        kinds
    )


def _kinds(old_marker: str, marker: str) -> tuple[bool, bool]:
    letters = set(marker[1:])
    added = letters - set(old_marker[1:] if old_marker.startswith("E") else "")
    cash, shares = (
        (added or letters) - set(_SHARE_LETTERS),
        (added or letters) & set(_SHARE_LETTERS),
    )
    return (False, False) if cash and shares and not added else (bool(cash), bool(shares))


def unreported(
    seen: pl.DataFrame, dividends: pl.DataFrame, splits: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of `seen` that give a dividend, and those that give a split, which nobody reported.

    `seen` has ticker, ex_date, amount, factor and a typical old strike. A reported event replaces
    what was seen of its own kind on its own date. It also replaces one of its size that was seen
    as the other kind, or a few sessions away: counting both would double it.
    """
    key = ["ticker", "ex_date"]
    reported = corporate_events(dividends, splits).select(
        ticker="underlying", on="ex_date", paid="amount", issued="factor"
    )
    # An event that the strikes confirm on its own date stands for no other.
    reported = reported.join(
        seen.select("ticker", on="ex_date", is_confirmed=True), on=["ticker", "on"], how="left"
    )
    ends = [pl.Series(B3.shift(seen["ex_date"], way * _NEAR_SESSIONS)) for way in (-1, 1)]
    near = (
        seen.with_columns(first=ends[0], last=ends[1])
        .join(reported, on="ticker")
        .filter(pl.col("on").is_between("first", "last"))
    )
    strike, is_same_day = pl.col("strike"), pl.col("on") == pl.col("ex_date")
    moved = strike - (strike - pl.col("amount")) / pl.col("factor")
    would_move = strike - (strike - pl.col("paid")) / pl.col("issued")
    has_its_size = (would_move - moved).abs() <= _NEAR_SIZE * moved.abs() + _CENT
    is_of_one_kind = (pl.col("amount") == 0) | (pl.col("factor") == 1)
    covered = near.filter(
        has_its_size,
        pl.when(is_same_day).then(is_of_one_kind).otherwise(pl.col("is_confirmed").is_null()),
    )
    left = seen.join(covered, on=key, how="anti")
    return (
        left.filter(pl.col("amount") > 0).join(dividends, on=key, how="anti"),
        left.filter(pl.col("factor") != 1).join(splits, on=key, how="anti"),
    )
