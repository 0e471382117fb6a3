import datetime as dt
import io
import zipfile
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.stats import kurtosis

from gregas.tasks.home import Home
from gregas.tasks.loading.loader import files_in, load_file
from gregas.tasks.session import open_warehouse
from gregas.tasks.sources.synthetic.book import positions
from gregas.tasks.sources.synthetic.cotahist import month_lines
from gregas.tasks.sources.synthetic.files import write_market
from gregas.tasks.sources.synthetic.market import simulate
from gregas.tasks.sources.synthetic.quotes import option_months, option_quotes
from gregas.tasks.sources.synthetic.shapes import DEMO, WHOLE_MARKET
from tests.support.warehouses import query, run

# Spans the day on which B3 rescaled its index options.
SHORT = replace(
    DEMO,
    first=dt.date(2025, 1, 2),
    last=dt.date(2025, 3, 31),
    history_days=30,
    other_rows_per_day=20,
    price_reports=1,
    swap_curves=1,
    has_fund=False,
)


@pytest.fixture(scope="module")
def demo():
    market = simulate(DEMO)
    return market, pl.concat(option_quotes(market, month) for month in option_months(market))


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("synthetic")
    write_market(folder / "files", SHORT)
    with open_warehouse(Home.find(folder / "home")) as warehouse:
        for path in files_in([folder / "files"]):
            outcome = load_file(warehouse, path)
            assert outcome.rows_replaced == 0, path
            assert (outcome.outcome, outcome.rows_quarantined, outcome.warnings) == (
                "loaded",
                0,
                (),
            )
        run(warehouse, stages=("analytics",))
        yield warehouse


def text_lines(paths):
    archives = [zipfile.ZipFile(io.BytesIO(p.read_bytes())) for p in paths if "COTAHIST" in p.name]
    return [line for each in archives for line in each.read(each.filelist[0]).splitlines(True)]


def test_a_shape_gives_the_same_labelled_bytes_and_a_seed_changes_them(tmp_path):
    first, second = (write_market(tmp_path / name, SHORT) for name in "ab")
    assert [path.read_bytes() for path in first] == [path.read_bytes() for path in second]
    assert all("synthetic" in path.name for path in first)
    assert text_lines(write_market(tmp_path / "c", replace(SHORT, seed=8))) != text_lines(first)


def test_daily_and_annual_files_hold_the_same_records(tmp_path):
    annual = text_lines(write_market(tmp_path / "a", SHORT))
    mixed = text_lines(write_market(tmp_path / "b", replace(SHORT, daily_files=25)))
    assert {(len(line), line[-2:]) for line in mixed} == {(247, b"\r\n")}
    assert sum(line.startswith(b"00") for line in mixed) == 2 + 25
    quotes = [[line for line in lines if line.startswith(b"01")] for lines in (annual, mixed)]
    assert quotes[0] == quotes[1]


def test_the_split_and_dividends_leave_no_jump_in_loaded_returns(loaded):
    assert query(loaded, "SELECT ticker, factor FROM splits").rows() == [("ZZAA3", 2)]
    assert query(loaded, "FROM prices WHERE dividend > 0").height > 0
    assert query(loaded, "SELECT max(abs(log_return)) FROM prices").item() < 0.2


def test_the_pipeline_recovers_the_volatility_that_was_put_in(loaded):
    market = simulate(SHORT)
    truth = pl.concat(option_quotes(market, month) for month in option_months(market))
    found = query(loaded, "FROM option_analytics WHERE abs(moneyness - 1) < 0.01")
    both = found.join(truth.filter(pl.col("trades") >= 50), on=["date", "ticker"])
    assert both.height > 50
    assert (both["implied_vol"] / both["at_the_money_vol"] - 1).abs().median() < 0.03


def test_styles_multipliers_and_curves_are_read_as_meant(loaded):
    styles = query(loaded, "SELECT DISTINCT type, style FROM option_quotes ORDER BY ALL").rows()
    assert styles == [("call", "american"), ("call", "european"), ("put", "european")]
    rescaled = "SELECT min(date) FROM option_quotes WHERE multiplier = 0.01"
    assert query(loaded, rescaled).item() == dt.date(2025, 2, 17)
    curves = query(loaded, "SELECT DISTINCT curve FROM curve_vertices ORDER BY 1")["curve"]
    assert curves.to_list() == ["CDI", "DI1", "PRE"]


def test_returns_are_correlated_fat_tailed_and_clustered(demo):
    market, _ = demo
    returns = np.log(
        market.close[1:] * market.split[1:] / (market.close[:-1] - market.dividend[1:])
    )
    assert np.corrcoef(returns.T)[-1].min() > 0.3
    assert kurtosis(returns).min() > 0.5
    assert np.corrcoef(np.abs(returns[1:, -1]), market.variance[1:-1, -1])[0, 1] > 0.1


def test_strikes_move_only_with_dividends_and_splits(demo):
    market, quotes = demo
    before = quotes.select("ticker", "expiry", old="strike", day=pl.col("day") + 1)
    pairs = quotes.join(before, on=["ticker", "expiry", "day"])
    at = pairs["day"].to_numpy(), pairs["paper"].to_numpy()
    assert (market.dividend[at] > 0).sum() > 100
    assert (market.split[at] == 2).sum() > 10
    expected = (pairs["old"].to_numpy() - market.dividend[at]) / market.split[at]
    assert np.abs(pairs["strike"].to_numpy() - expected).max() < 0.0101


def test_the_demo_has_its_size_reused_tickers_and_sound_spreads(demo):
    _, quotes = demo
    assert 90_000 < quotes.height < 110_000
    assert not quotes.select("date", "ticker").is_duplicated().any()
    assert quotes.select("ticker", "expiry").n_unique() > 1.3 * quotes["ticker"].n_unique()
    assert quotes.filter(pl.col("ask") > 0, pl.col("bid") >= pl.col("ask")).is_empty()


def test_the_book_is_rolled_monthly_into_series_that_trade(demo):
    market, quotes = demo
    book = positions(market)
    assert book.group_by("portfolio", "date").len()["len"].to_list() == [2] * 3 * 24
    options = book.drop_nulls("expiry")
    assert options.join(quotes, on=["date", "ticker", "expiry"], how="anti").is_empty()


def test_the_whole_market_is_shaped_like_real_days(shared_data):
    def profile(lines):
        options = [line for line in lines if line[24:27] in ("070", "080")]
        by_underlying = pl.Series([line[230:242] for line in options]).unique_counts().sort()
        liquid = sum(int(line[147:152]) >= 5 for line in options)
        return len(lines), len(options), liquid, by_underlying.tail(10).sum(), len(by_underlying)

    real = []
    for day in ("02", "03"):
        with zipfile.ZipFile(shared_data / "b3-raw" / f"COTAHIST_D{day}032026.ZIP") as archive:
            real.append(profile(archive.read(archive.filelist[0]).decode("latin-1").splitlines()))
    one_day = replace(WHOLE_MARKET, last=dt.date(2025, 9, 1), history_days=0)
    ours = profile(month_lines(simulate(one_day), np.datetime64("2025-09"))["line"].to_list())
    assert ours[:4] == pytest.approx(np.mean(real, axis=0)[:4], rel=0.1)
    assert 190 <= ours[4] <= 200


def test_scaling_keeps_the_rows_of_each_underlying():
    tenth = WHOLE_MARKET.scaled(0.1, years=10)
    assert (tenth.first, tenth.stocks) == (dt.date(2016, 1, 1), 20)
    quotes = option_quotes(simulate(tenth), np.datetime64("2016-06"))
    assert quotes.height / quotes["date"].n_unique() == pytest.approx(1400, rel=0.1)
    assert not quotes.select("date", "ticker").is_duplicated().any()
