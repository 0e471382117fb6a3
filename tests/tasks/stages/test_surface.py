"""The surface's stages: which days get one, and what the tables and the view hold."""

import polars as pl
import pytest

from gregas.quant.markets import B3
from gregas.quant.surface import mark_options
from gregas.quant.surface.memory import MEMORY
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from tests.support.surfaces import arbitrages
from tests.support.warehouses import query, run, small_market, store

MARKET = small_market(underlyings=["AAAA3"], option_days=30)
DAYS = MARKET["option_quotes"]["date"].unique().sort().to_list()
QUOTED = 3  # the first days; the rest have only a close


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    quotes = MARKET["option_quotes"].filter(pl.col("date") < DAYS[QUOTED])
    expiring = quotes.head(1).with_columns(expiry=DAYS[0])
    with open_warehouse(Home.find(tmp_path_factory.mktemp("home"))) as warehouse:
        store(warehouse, **MARKET | {"option_quotes": pl.concat([quotes, expiring])})
        run(warehouse, DAYS[0], DAYS[-1], stages=["distributions", "esscher"])
        yield warehouse


def test_a_surface_outlasts_the_quotes_by_its_memory(computed):
    days = query(computed, "SELECT DISTINCT date, status = 'carried' FROM vol_surfaces ORDER BY 1")
    assert days.rows() == [(day, i >= QUOTED) for i, day in enumerate(DAYS[: QUOTED + MEMORY])]


def test_every_quote_has_the_mark_that_the_stored_surface_gives(computed):
    marks = query(computed, "FROM option_marks ORDER BY date, ticker, expiry")
    quotes = query(computed, "FROM option_quotes ORDER BY date, ticker, expiry")
    again = mark_options(quotes, query(computed, "FROM vol_surfaces"), B3)
    assert again.select(marks.columns).equals(marks)
    assert set(marks["status"]) == {"ok", "thin", "expiring"}
    assert marks["mark"].null_count() == 0
    assert arbitrages(marks) == {}


def test_the_markets_distribution_stands_beside_those_of_past_returns(computed):
    rows = query(
        computed,
        "FROM price_distributions JOIN vol_surfaces USING (date, underlying, expiry) "
        f"WHERE date = '{DAYS[1]}' AND quotes_used > 0 ORDER BY expiry, source",
    )
    assert rows["source"].to_list() == ["esscher", "historical", "market"] * 3
    neutral = rows.filter(pl.col("source") != "historical")
    assert neutral["forward"].is_between(neutral["q25"], neutral["q75"]).all()
    market = rows.filter(source="market")
    assert market["deviation"].to_list() == pytest.approx(market["ssvi_theta"].sqrt(), rel=0.1)


def test_the_view_sets_fixed_maturities_beside_garch(computed):
    rows = query(computed, "FROM constant_maturity_vols JOIN garch_vols USING (date, underlying)")
    assert rows.height == 4 * (QUOTED + MEMORY)
    assert rows["garch_premium"].equals(rows["atm_vol"] - rows["vol"])
    month = rows.filter(pl.col("date") < DAYS[QUOTED], business_days=21)
    assert month["atm_vol"].is_between(0.26, 0.38).all()  # the market's is flat, near 0.32
    assert month["skew_25"].abs().max() < 0.01
