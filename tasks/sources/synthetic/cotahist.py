"""The market as COTAHIST text: 245 characters and CRLF to a line."""

import datetime as dt
import io
from collections.abc import Iterable
from typing import IO

import numpy as np
import polars as pl

from gregas.quant.products.option import IBOV_RESIZED_ON
from gregas.tasks.sources.synthetic.market import INDEX, Paper, SyntheticMarket, invent_paper
from gregas.tasks.sources.synthetic.quotes import option_months, option_quotes
from gregas.tasks.sources.synthetic.zips import zip_member

LINE_LENGTH = 245
FIRST_DISTRIBUTION = 100
# From this day a point of an Ibovespa option is worth a cent, and FATCOT is 100.
# Of the other rows, the parts that are odd lots and forwards.
ODD_LOT_SHARE, FORWARD_SHARE = 0.22, 0.08


def write_cotahist(
    target: IO[bytes], member: str, created: dt.date, chunks: Iterable[pl.DataFrame]
) -> None:
    """Zip the `line` column of each chunk, between a header and a trailer."""
    label = f"COTAHIST.{created:%Y}BOVESPA {created:%Y%m%d}"
    count = 2
    with zip_member(target, member) as text:
        text.write(f"00{label}".ljust(LINE_LENGTH).encode() + b"\r\n")
        for chunk in chunks:
            buffer = io.BytesIO()
            chunk.select("line").write_csv(
                buffer, include_header=False, quote_style="never", line_terminator="\r\n"
            )
            text.write(buffer.getbuffer())
            count += chunk.height
        text.write(f"99{label}{count:011d}".ljust(LINE_LENGTH).encode() + b"\r\n")


def month_lines(market: SyntheticMarket, month: np.datetime64) -> pl.DataFrame:
    """The quote records of a month, as columns date and line, in order of date."""
    days = np.flatnonzero(market.sessions.astype("datetime64[M]") == month)
    rng = np.random.default_rng([market.shape.seed, int(month.astype(int)), 1])
    shares = _share_rows(market, days, market.papers[:-1], market.close[days, :-1], rng)
    parts = [_with_rights(market, days, shares)]
    if month in option_months(market):
        quotes = option_quotes(market, month)
        parts += [_option_rows(market, quotes), _settlement_index_rows(market, quotes, rng)]
        parts += _other_rows(market, days, rng)
    return pl.concat(map(_as_lines, parts)).sort("date", maintain_order=True)


def _paper_columns(papers: list[Paper], numbers: np.ndarray | pl.Series) -> pl.DataFrame:
    return pl.DataFrame(papers)[numbers]


def _share_rows(
    market: SyntheticMarket,
    days: np.ndarray,
    papers: list[Paper],
    closes: np.ndarray,
    rng: np.random.Generator,
) -> pl.DataFrame:
    close = closes.ravel()
    above, below = rng.uniform(0, 0.015, (2, len(close)))
    trades = rng.integers(500, 60_000, len(close))
    return _paper_columns(papers, np.tile(np.arange(len(papers)), len(days))).with_columns(
        date=np.repeat(market.sessions[days], len(papers)),
        group=pl.lit("02"),
        market_type=pl.lit("010"),
        term=pl.lit(""),
        open=close * (1 + (above - below) / 2),
        high=close * (1 + above),
        low=close * (1 - below),
        close=close,
        bid=close - 0.01,
        ask=close,
        trades=trades,
        quantity=trades * 400,
        strike=0.0,
        expiry=dt.date(9999, 12, 31),
        factor=1,
        points=0.0,
    )


def _with_rights(market: SyntheticMarket, days: np.ndarray, shares: pl.DataFrame) -> pl.DataFrame:
    """Each event raises the share's distribution number, and marks it on the ex-date."""
    has_paid, has_split = market.dividend[:, :-1] > 0, market.split[:, :-1] != 1
    marker = np.select([has_split[days], has_paid[days]], ["EB", "ED"], "")
    return shares.with_columns(
        share_class=pl.col("share_class").str.pad_end(4) + pl.Series(marker.ravel()),
        distribution=(FIRST_DISTRIBUTION + (has_paid | has_split).cumsum(axis=0))[days].ravel(),
    )


def _other_rows(
    market: SyntheticMarket, days: np.ndarray, rng: np.random.Generator
) -> list[pl.DataFrame]:
    """Shares without options, odd lots and forwards: what a reader has to step over."""
    wanted = market.shape.other_rows_per_day
    odd_lots, forwards = int(wanted * ODD_LOT_SHARE), int(wanted * FORWARD_SHARE)
    count = wanted - odd_lots - forwards
    if not count:
        return []
    papers = [invent_paper(market.shape.stocks + number) for number in range(count)]
    level = market.close[days, -1:] / market.close[0, -1] * (8 + np.arange(count) % 90)
    shares = _share_rows(market, days, papers, level * rng.lognormal(0, 0.01, level.shape), rng)

    def traded_as(how_many: int, suffix: str, **fields: str) -> pl.DataFrame:
        return shares.filter(pl.int_range(pl.len()) % count < how_many).with_columns(
            pl.col("ticker") + suffix, **{name: pl.lit(text) for name, text in fields.items()}
        )

    return [
        shares,
        traded_as(odd_lots, "F", group="96", market_type="020"),
        traded_as(forwards, "T", group="62", market_type="030", term="030"),
    ]


def _index_scale(on_index: pl.Expr) -> dict[str, pl.Expr]:
    is_rescaled = on_index & (pl.col("date") >= IBOV_RESIZED_ON)
    return {
        "factor": pl.when(is_rescaled).then(100).otherwise(1),
        "share_class": pl.when(is_rescaled).then(pl.lit("IBO/")).otherwise("share_class"),
    }


def _option_rows(market: SyntheticMarket, quotes: pl.DataFrame) -> pl.DataFrame:
    on_index, is_put = pl.col("paper") == market.index, pl.col("is_call").not_().cast(pl.Int64)
    return quotes.hstack(
        _paper_columns(market.papers, quotes["paper"]).drop("ticker")
    ).with_columns(
        group=pl.when(on_index).then(74 + is_put).otherwise(78 + 4 * is_put).cast(pl.String),
        market_type=pl.format("0{}", 70 + 10 * is_put),
        name=pl.when("is_american").then("root").otherwise(pl.col("root") + "E"),
        term=pl.lit("000"),
        points=pl.when(on_index).then("strike").otherwise(0.0),
        **_index_scale(on_index),
    )


def _settlement_index_rows(
    market: SyntheticMarket, quotes: pl.DataFrame, rng: np.random.Generator
) -> pl.DataFrame:
    """IBOV11, printed on expiry days: an average of the afternoon, and so not the close."""
    expiring = quotes.filter(pl.col("date") == pl.col("expiry"), paper=market.index)
    days = expiring["day"].unique().sort().to_numpy()
    average = np.rint(market.close[days, -1:] * rng.lognormal(0, 0.002, (len(days), 1)))
    return _share_rows(market, days, [INDEX], average, rng).with_columns(
        ticker=pl.lit("IBOV11"),
        open="close",
        high="close",
        low="close",
        bid=0.0,
        ask=0.0,
        **_index_scale(pl.lit(True)),
    )


def _as_lines(rows: pl.DataFrame) -> pl.DataFrame:
    def digits(value: pl.Expr, width: int) -> pl.Expr:
        return value.cast(pl.Int64).cast(pl.String).str.zfill(width)

    def cents(value: pl.Expr, width: int = 13) -> pl.Expr:
        return digits((value * 100).round(), width)

    def day(name: str) -> pl.Expr:
        date = pl.col(name).dt
        return digits(date.year() * 10_000 + date.month().cast(pl.Int32) * 100 + date.day(), 8)

    average = (pl.col("high") + pl.col("low")) / 2
    line = pl.concat_str(
        pl.lit("01"),
        day("date"),
        "group",
        pl.col("ticker").str.pad_end(12),
        "market_type",
        pl.col("name").str.pad_end(12),
        pl.col("share_class").str.pad_end(10),
        pl.col("term").str.pad_end(3),
        pl.lit("R$  "),
        *(cents(pl.col(name)) for name in ("open", "high", "low")),
        cents(average),
        *(cents(pl.col(name)) for name in ("close", "bid", "ask")),
        digits(pl.col("trades"), 5),
        digits(pl.col("quantity"), 18),
        cents(average * pl.col("quantity") / pl.col("factor"), 18),
        cents(pl.col("strike")),
        pl.lit("0"),
        day("expiry"),
        digits(pl.col("factor"), 7),
        digits(pl.col("points") * 1_000_000, 13),
        "isin",
        digits(pl.col("distribution") if "distribution" in rows else pl.lit(FIRST_DISTRIBUTION), 3),
    )
    return rows.select("date", line=line)
