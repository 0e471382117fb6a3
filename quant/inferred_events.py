"""Corporate events that COTAHIST shows by itself, and which of them no file has reported."""

import polars as pl

from gregas.quant.adjusted_returns import MAX_SESSIONS_SPANNED
from gregas.quant.corporate_events import corporate_events
from gregas.quant.markets import B3

__all__ = ["LOOKBACK_SESSIONS", "marked_events", "misdated", "unreported"]

LOOKBACK_SESSIONS = 10  # how far back a series' strike before the event is looked for
_SHARE_LETTERS = "BG"  # bonus or split, grouping; every other letter pays out something of value
_KEY = ["ticker", "ex_date"]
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

    `seen` has ticker, ex_date, amount, factor, a typical old strike and `previous`, the last day
    known to be before the event. A reported event replaces what was seen of its own kind over its
    own date. It also replaces one of its size that was seen as the other kind, or a few sessions
    away: counting both would double it.
    """
    pairs = _matches(seen, dividends, splits)
    return (
        seen.filter(pl.col("amount") > 0).join(pairs.filter("covers_cash"), on=_KEY, how="anti"),
        seen.filter(pl.col("factor") != 1).join(pairs.filter("covers_split"), on=_KEY, how="anti"),
    )


def misdated(seen: pl.DataFrame, dividends: pl.DataFrame, splits: pl.DataFrame) -> pl.DataFrame:
    """The rows of `seen` that are replaced by an event reported for another day, `reported_on`."""
    pairs = _matches(seen, dividends, splits)
    return pairs.filter(~pl.col("is_on_time"), pl.col("covers_cash") | pl.col("covers_split"))


def _matches(seen: pl.DataFrame, dividends: pl.DataFrame, splits: pl.DataFrame) -> pl.DataFrame:
    """Each seen event with each reported one near it, and which of its parts that one covers."""
    reported = corporate_events(dividends, splits).select(
        ticker="underlying", reported_on="ex_date", paid="amount", issued="factor"
    )
    on, strike, is_on_time = pl.col("reported_on"), pl.col("strike"), pl.col("is_on_time")
    amount, factor, paid, issued = (pl.col(n) for n in ("amount", "factor", "paid", "issued"))
    ends = [pl.Series(B3.shift(seen["ex_date"], way * _NEAR_SESSIONS)) for way in (-1, 1)]
    near = (
        seen.with_columns(first=ends[0], last=ends[1])
        .join(reported, on="ticker")
        .filter(on.is_between("first", "last"))
        .with_columns(is_on_time=on.is_between("previous", "ex_date", closed="right"))
        # An event that the strikes confirm on its own date stands for no other.
        .filter(is_on_time | ~is_on_time.any().over("ticker", "reported_on"))
    )

    def is_about(would_move: pl.Expr, moved: pl.Expr) -> pl.Expr:
        return (would_move - moved).abs() <= _NEAR_SIZE * moved.abs() + _CENT

    def of_its_kind(would_move: pl.Expr, moved: pl.Expr) -> pl.Expr:
        return (would_move != 0) & (moved != 0) & (is_on_time | is_about(would_move, moved))

    is_of_one_kind = (amount == 0) | (factor == 1)
    as_a_whole = is_of_one_kind & is_about(
        strike - (strike - paid) / issued, strike - (strike - amount) / factor
    )
    return near.with_columns(
        covers_cash=as_a_whole | of_its_kind(paid, amount),
        covers_split=as_a_whole | of_its_kind(strike - strike / issued, strike - strike / factor),
    )
