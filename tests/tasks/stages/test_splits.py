"""A 2-for-1 split, recorded or not, through the risk stages. The market is synthetic."""

import datetime as dt

import polars as pl
import pytest

from tests.support.portfolios import book
from tests.support.warehouses import query, run, small_market, store

MARKET = small_market(["AAAA3"], last=dt.date(2022, 3, 11), option_days=6)
EVE, EX_DATE = MARKET["prices"]["date"][-4], MARKET["prices"]["date"][-3]
SPLIT = pl.DataFrame({"ticker": ["AAAA3"], "ex_date": EX_DATE, "factor": 2.0})


def halved(table, *columns):
    return MARKET[table].with_columns(pl.col(columns) / (1 + (pl.col("date") >= EX_DATE)))


def statuses(warehouse, table, column, date):
    return set(query(warehouse, f"SELECT {column} FROM {table} WHERE date = ?", date)[column])


def test_an_unrecorded_split_is_flagged_in_every_risk_table_until_it_is_loaded(warehouse):
    market = {
        "prices": halved("prices", "close"),
        # Two strikes are too few to infer the split from.
        "option_quotes": halved("option_quotes", "close", "strike").filter(
            pl.col("ticker").str.contains("[45]$")
        ),
    }
    store(warehouse, **MARKET | market, positions=book(("shares", "AAAA3", 100, EVE)))
    places = (
        ("option_var", "pnl_status", EVE),
        ("garch_vols", "status", EX_DATE),
        ("portfolio_positions", "pnl_status", EVE),
        ("portfolio_var", "status", EX_DATE),
    )
    run(warehouse, EVE, stages=["published_var", "portfolio_var"])
    assert [it for it in places if "possible_split" not in statuses(warehouse, *it)] == []
    assert statuses(warehouse, "option_var", "pnl", EVE) == {None}
    store(warehouse, splits=SPLIT)
    run(warehouse, EVE, stages=["published_var", "portfolio_var"])
    assert not any("possible_split" in statuses(warehouse, *place) for place in places)


@pytest.mark.parametrize("splits", [SPLIT, SPLIT.clear()], ids=["reported", "inferred"])
def test_a_split_counts_when_the_spot_comes_from_the_chain_alone(warehouse, splits):
    spots = halved("prices", "close").select("date", underlying_price="close")
    quotes = halved("option_quotes", "close", "strike").join(spots, on="date")
    store(warehouse, option_quotes=quotes, curve_vertices=MARKET["curve_vertices"], splits=splits)
    run(warehouse, stages=["published_var"])
    found = query(
        warehouse,
        "SELECT DISTINCT ticker, pnl FROM option_var WHERE side = 'long' AND date = ?",
        EVE,
    )
    unsplit = MARKET["option_quotes"].pivot("date", index="ticker", values="close")
    both = found.drop_nulls().join(unsplit, on="ticker")
    assert both.height > 20
    assert both["pnl"].to_list() == pytest.approx((both[str(EX_DATE)] - both[str(EVE)]).to_list())


def test_a_leg_held_after_its_stated_expiry_is_named(warehouse):
    held = book(("late", "AAAAB4", 1, EVE, dt.date(2022, 2, 18)), ("late", "AAAA3", 1, EVE))
    store(
        warehouse,
        **small_market(["AAAA3"], last=dt.date(2022, 3, 11), option_days=20, history=1),
        positions=held,
    )
    run(warehouse, EVE, stages=["portfolio_positions"])
    assert statuses(warehouse, "portfolio_positions", "status", EVE) == {"ok", "already_expired"}


@pytest.mark.parametrize(("factor", "status"), [(10.0, "possible_split"), (0.1, "ok")])
def test_an_inverted_split_is_doubted_for_as_long_as_it_multiplies_a_holding(
    warehouse, factor, status
):
    market = small_market(["AAAA3"], last=EVE, option_days=1, history=60)
    days = market["prices"]["date"]
    grouped = pl.col("close") * pl.when(pl.col("date") >= days[5]).then(10).otherwise(1)
    store(
        warehouse,
        prices=market["prices"].with_columns(grouped),
        splits=pl.DataFrame({"ticker": "AAAA3", "ex_date": days[5], "factor": factor}),
        positions=book(("before", "AAAA3", 1000, days[2]), ("after", "AAAA3", 100, days[9])),
    )
    run(warehouse, EVE, stages=["portfolio_positions"])
    found = query(
        warehouse, "SELECT portfolio, status FROM portfolio_positions WHERE date = ?", EVE
    )
    assert dict(found.rows()) == {"before": status, "after": "ok"}
