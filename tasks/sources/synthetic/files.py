"""Write a synthetic market as a folder of files that `gregas load` takes as it is."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from gregas.tasks.sources.synthetic import replies
from gregas.tasks.sources.synthetic.book import contracts, positions
from gregas.tasks.sources.synthetic.cotahist import month_lines, write_cotahist
from gregas.tasks.sources.synthetic.fund import fund_tables
from gregas.tasks.sources.synthetic.market import SyntheticMarket, simulate
from gregas.tasks.sources.synthetic.quotes import option_quotes
from gregas.tasks.sources.synthetic.settlements import price_report, taxa_swap
from gregas.tasks.sources.synthetic.shapes import DEMO, MarketShape
from gregas.tasks.sources.synthetic.zips import zipped


def write_market(folder: Path, shape: MarketShape = DEMO) -> list[Path]:
    """Write the market's files, each with "synthetic" in its name, and return their paths."""
    market = simulate(shape)
    folder.mkdir(parents=True, exist_ok=True)
    paths = [*_write_annual_files(folder, market), *_write_daily_files(folder, market)]
    for stem, suffix, content in _small_files(market):
        paths.append(_path(folder, stem, suffix))
        paths[-1].write_bytes(content)
    return paths


def _path(folder: Path, stem: str, suffix: str) -> Path:
    return folder / f"{stem}_synthetic.{suffix}"


def _last_sessions(market: SyntheticMarket, count: int) -> range:
    return range(max(len(market.sessions) - count, 0), len(market.sessions))


def _write_annual_files(folder: Path, market: SyntheticMarket) -> Iterator[Path]:
    sessions = market.sessions[: _last_sessions(market, market.shape.daily_files).start]
    years = sessions.astype("datetime64[Y]")
    for year in np.unique(years):
        last = sessions[years == year][-1].item()
        chunks = (
            month_lines(market, month).filter(pl.col("date") <= last)
            for month in np.unique(sessions[years == year].astype("datetime64[M]"))
        )
        path = _path(folder, f"COTAHIST_A{year}", "ZIP")
        with path.open("wb") as target:
            write_cotahist(target, f"COTAHIST_A{year}.TXT", last, chunks)
        yield path


def _write_daily_files(folder: Path, market: SyntheticMarket) -> Iterator[Path]:
    sessions = market.sessions[_last_sessions(market, market.shape.daily_files).start :]
    for month in np.unique(sessions.astype("datetime64[M]")):
        lines = month_lines(market, month).filter(pl.col("date") >= sessions[0].item())
        for (date,), rows in lines.group_by("date", maintain_order=True):
            stem = f"COTAHIST_D{date:%d%m%Y}"
            path = _path(folder, stem, "ZIP")
            with path.open("wb") as target:
                write_cotahist(target, f"{stem}.TXT", date, [rows])
            yield path


def _small_files(market: SyntheticMarket) -> Iterator[tuple[str, str, bytes]]:
    """The stem, suffix and content of everything but COTAHIST."""
    shape = market.shape
    reported = _last_sessions(market, shape.price_reports)
    for day in _last_sessions(market, shape.price_reports + shape.swap_curves):
        date = market.sessions[day].item()
        if day in reported:
            report = zipped("BVBG.187.01_synthetic.xml", price_report(market, day))
            yield f"SPRD{date:%y%m%d}", "zip", report
        else:
            yield f"TaxaSwap_{date:%Y%m%d}", "zip", zipped("TaxaSwap.txt", taxa_swap(market, day))
    for stem, reply in _json_replies(market):
        yield stem, "json", json.dumps(reply, separators=(",", ":")).encode()
    if shape.has_book:
        yield "TradeInformation", "csv", _reference_premiums(market)
        book = positions(market)
        yield "positions", "csv", book.write_csv().encode()
        yield "contracts", "csv", contracts(market, book).write_csv().encode()
        for stem, rows in fund_tables(market) if shape.has_fund else ():
            yield stem, "csv", rows.write_csv().encode()


def _reference_premiums(market: SyntheticMarket) -> bytes:
    """B3's trade information of the last session, with each option's close as its premium."""
    quotes = option_quotes(market, market.sessions[-1].astype("datetime64[M]"))
    rows = quotes.filter(date=market.sessions[-1].item()).select(
        RptDt="date",
        TckrSymb="ticker",
        SgmtNm=pl.when("is_call").then(pl.lit("EQUITY CALL")).otherwise(pl.lit("EQUITY PUT")),
        LastPric=None,
        AdjstdQt=None,
        RefPric="close",
    )
    text = rows.write_csv(separator=";", decimal_comma=True, float_precision=2)
    return f"Status do Arquivo: Final\n{text}".encode()


def _json_replies(market: SyntheticMarket) -> Iterator[tuple[str, object]]:
    first, last = market.sessions[[0, -1]].tolist()
    yield "bcdata_sgs_4389_CDI", replies.cdi(market, first, last)
    for year in range(first.year, last.year + 1):
        yield f"IndexStatistics_IBOV_{year}", replies.index_year(market, year)
    for stock, paper in enumerate(market.papers[:-1]):
        if market.dividend[:, stock].any():
            yield f"GetListedCashDividends_{paper.root}", replies.cash_dividends(market, stock)
        if (market.split[:, stock] != 1).any():
            supplement = replies.company_supplement(market, stock)
            yield f"GetListedSupplementCompany_{paper.root}", supplement
