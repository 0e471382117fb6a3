"""Keeps, for each B3 share and day, what its markers and its options' strikes show of an event.

A day's row follows from the stored rows of that day and the ten before, whichever loads brought
them and in whatever order.
"""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from gregas import sql
from gregas.quant.inferred_events import LOOKBACK_SESSIONS, marked_events
from gregas.quant.markets import B3
from gregas.quant.strike_adjustments import AGREEMENT, MIN_STRIKES, UNCHANGED, read_adjustment
from gregas.tasks.warehouse.statements import execute, insert

_KEY = ["ticker", "date"]
_SESSIONS_PER_PASS = 21
_SIZES = pl.Schema(
    {
        "ticker": pl.String,
        "date": pl.Date,
        **dict.fromkeys(("amount", "factor", "strike"), pl.Float64),
        "load_id": pl.Int32,
    }
)


def store_states(
    connection: DuckDBPyConnection,
    states: pl.DataFrame | None,
    load_id: int,
    superseded: Sequence[int],
) -> list[pl.DataFrame]:
    """Store a file's share states in place of those `superseded`; give the key and date of both."""
    delete = "DELETE FROM internal.share_states AS stored"
    touched = []
    if superseded:
        withdraw = f"{delete} WHERE list_contains(?, load_id) RETURNING ticker AS key, date"
        touched.append(execute(connection, withdraw, [list(superseded)]))
    if states is not None and states.height:
        execute(
            connection,
            f"{delete} USING given WHERE stored.date BETWEEN ? AND ? "
            "AND stored.date = given.date AND stored.ticker = given.ticker",
            [states["date"].min(), states["date"].max()],
            given=states.select(_KEY),
        )
        rows = states.with_columns(load_id=load_id).sort("date")
        insert(connection, "internal.share_states", rows)
        touched.append(states.select(key="ticker", date="date"))
    return touched


def update_signs(connection: DuckDBPyConnection, touched: pl.DataFrame) -> pl.DataFrame:
    """Renew the signs that rows of key and date bear on. Give those that came, went or changed."""
    wanted = execute(
        connection,
        "SELECT ticker FROM instruments WHERE market = ? AND NOT list_contains(?, ticker) "
        "AND ticker IN (FROM touched)",
        [B3.name, sorted(B3.indices)],
        touched=touched.select("key").unique(),
    )
    dates = touched.filter(pl.col("key").is_in(wanted["ticker"].implode()))["date"]
    if dates.is_empty():
        return execute(connection, "FROM internal.event_signs LIMIT 0").drop("load_id")
    first, last = B3.shift([dates.min(), dates.max()], [0, LOOKBACK_SESSIONS]).tolist()
    in_reach = "WHERE date BETWEEN ? AND ? AND ticker IN (FROM wanted)"
    states = execute(
        connection,
        f"SELECT date, ticker, distribution, marker FROM internal.share_states {in_reach}",
        [B3.shift(first, -LOOKBACK_SESSIONS).item(), last],
        wanted=wanted,
    )
    marked = marked_events(states).filter(pl.col("date") >= first)
    signs = _signs(connection, marked, _overnight(connection, wanted, first, last))
    old = execute(
        connection,
        f"DELETE FROM internal.event_signs {in_reach} RETURNING *",
        [first, last],
        wanted=wanted,
    )
    insert(connection, "internal.event_signs", signs.sort("date"))
    both = pl.concat([old, signs.select(old.columns)]).drop("load_id")
    return both.filter(both.is_unique())


def events_seen(connection: DuckDBPyConnection, named: pl.DataFrame) -> pl.DataFrame:
    """The events that these tickers' strikes show, as `quant.inferred_events` takes them."""
    seen = execute(connection, sql.query("events_seen"), named=named)
    return seen.with_columns(pl.col("previous").fill_null(pl.Series(B3.shift(seen["ex_date"], -1))))


def _overnight(
    connection: DuckDBPyConnection, wanted: pl.DataFrame, first: dt.date, last: dt.date
) -> pl.DataFrame:
    days = B3.sessions(first, last)
    sessions = pl.DataFrame({"date": days, "previous": B3.shift(days, -1)})
    return pl.concat(
        execute(
            connection,
            sql.query("strikes_overnight"),
            {"before": piece["previous"][0], "last": piece["date"][-1]},
            sessions=piece,
            wanted=wanted,
        ).join(piece, on="date")
        for piece in sessions.iter_slices(_SESSIONS_PER_PASS)
    )


def _signs(
    connection: DuckDBPyConnection, marked: pl.DataFrame, overnight: pl.DataFrame
) -> pl.DataFrame:
    unmarked = overnight.filter(pl.col("series") >= MIN_STRIKES).join(marked, on=_KEY, how="anti")
    share_moved = pl.col("moved") / pl.col("series")
    nothing_shown = dict.fromkeys(("is_marked", "shows_cash", "shows_shares"), False)
    moved = unmarked.filter(share_moved >= AGREEMENT).select(
        *_KEY, since="previous", **nothing_shown
    )
    suspects = pl.concat([marked.with_columns(is_marked=True), moved], how="diagonal")
    sized = suspects.drop("since").join(_sizes(connection, suspects), on=_KEY, how="left")
    held = unmarked.filter(1 - share_moved >= AGREEMENT).select(
        *_KEY, **nothing_shown, **UNCHANGED._asdict()
    )
    sized = sized.filter(pl.col("is_marked") | pl.col("amount").is_not_null())
    return pl.concat([sized, held], how="diagonal")


def _sizes(connection: DuckDBPyConnection, suspects: pl.DataFrame) -> pl.DataFrame:
    if suspects.is_empty():
        return _SIZES.to_frame()
    days = suspects.select(underlying="ticker", event="date", date=pl.date_ranges("since", "date"))
    pairs = execute(
        connection,
        sql.query("strikes_around"),
        {"first": suspects["since"].min(), "last": suspects["date"].max()},
        days=days.explode("date"),
    )
    events = (
        pairs.sort("old", "new").group_by(_KEY).agg("old", "new", pl.col("load_id").max())
    ).join(suspects, on=_KEY)
    rows = []
    for each in events.iter_rows(named=True):
        old, new = np.array(each["old"]), np.array(each["new"])
        if size := read_adjustment(old, new, each["shows_cash"], each["shows_shares"]):
            rows.append((each["ticker"], each["date"], *size, np.median(old), each["load_id"]))
    return pl.DataFrame(rows, schema=_SIZES, orient="row")
