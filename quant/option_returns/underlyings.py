"""The weeks over which options are held, and an underlying's return and beta in each."""

import datetime as dt

import numpy as np
import polars as pl

from gregas.quant.corporate_events import has_jump, with_events
from gregas.quant.markets import Market

# Holidays can close one weekday twice running (24 and 31 December on B3); this allows three times.
LONGEST_WEEK_SESSIONS = 20


def weeks(market: Market, first: dt.date, last: dt.date, weekday: int) -> pl.DataFrame:
    """start_date and date of the weeks that end from `first` to `last`. Monday is weekday 1.

    A closed day is skipped, and its week runs on to the next open one.
    """
    sessions = pl.Series("date", market.sessions(market.shift(first, -LONGEST_WEEK_SESSIONS), last))
    return (
        sessions.filter(sessions.dt.weekday() == weekday)
        .to_frame()
        .select(start_date=pl.col("date").shift(), date="date")
        .filter(pl.col("date") >= first)
        .drop_nulls()
    )


def underlying_returns(
    spans: pl.DataFrame, prices: pl.DataFrame, events: pl.DataFrame
) -> pl.DataFrame:
    """Add simple_return and its status to rows of underlying, start_date and date.

        simple_return = (end close x split_factor + dividend) / start close - 1

    `prices` is shaped like the prices table. The added `split_factor` and `dividend` gather the
    week's `events`, the dividend per share held at the start.
    """
    week = ["underlying", "date"]
    days = prices.rename({"ticker": "underlying"})
    starts = days.select("underlying", start_date="date", start_close="close")
    worth = pl.col("end_close") * pl.col("split_factor") + pl.col("dividend")
    return (
        with_events(spans, events, "start_date", "date")
        .rename({"factor": "split_factor"})
        .with_columns(is_suspect=has_jump(spans, prices, "start_date", "date"))
        .join(starts, on=["underlying", "start_date"], how="left")
        .join(days.select(*week, end_close="close"), on=week, how="left")
        .with_columns(
            status=pl.when("is_suspect")
            .then(pl.lit("possible_split"))
            .when(pl.any_horizontal(pl.col("start_close", "end_close").is_null()))
            .then(pl.lit("no_price"))
            .otherwise(pl.lit("ok")),
        )
        .with_columns(
            simple_return=pl.when(status="ok").then(worth / pl.col("start_close") - 1),
        )
        .drop("is_suspect")
    )


def with_betas(
    spans: pl.DataFrame,
    prices: pl.DataFrame,
    index_prices: pl.DataFrame,
    market: Market,
    *,
    indices: set[str],
    window: int,
    min_returns: int,
) -> pl.DataFrame:
    """Add beta and beta_status to rows of underlying and start_date.

    Beta is 1 for `indices`. Otherwise it is the OLS slope of daily log returns on the index's,
    over the `window` sessions that end on start_date. Returns that span a gap are left out, as
    the two series would cover different days.
    """
    daily = pl.col("return_status") == "ok"
    index = index_prices.filter(daily).select("date", index_return="log_return").sort("date")
    paired = prices.filter(daily).join(index, on="date").sort("date")
    histories = paired.partition_by("ticker", as_dict=True)
    index_days = index["date"].to_numpy()
    spans = spans.sort("underlying", "start_date")

    results: list[tuple[float | None, str]] = []
    for (underlying,), rows in spans.group_by("underlying", maintain_order=True):
        if underlying in indices:
            results += [(1.0, "index")] * rows.height
            continue
        history = histories.get((underlying,), paired.clear())
        days, own, others = (history[c].to_numpy() for c in ("date", "log_return", "index_return"))
        through = rows["start_date"].to_numpy()
        edges = np.column_stack([market.shift(through, -window), through])
        has_index = np.diff(np.searchsorted(index_days, edges, side="right")).ravel() > 0
        for (low, high), is_known in zip(
            np.searchsorted(days, edges, side="right"), has_index, strict=True
        ):
            if not is_known:
                results.append((None, "no_index"))
            elif high - low < min_returns or np.ptp(others[low:high]) == 0:
                results.append((None, "short_history"))
            else:
                moves = others[low:high] - others[low:high].mean()
                results.append((float((moves * own[low:high]).sum() / (moves**2).sum()), "ok"))
    schema = pl.Schema({"beta": pl.Float64(), "beta_status": pl.String()})
    return spans.hstack(pl.DataFrame(results, schema=schema, orient="row"))
