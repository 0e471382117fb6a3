import datetime as dt

import numpy as np
import polars as pl
import pytest

from gregas.quant import black_scholes
from gregas.quant.chain.analytics import option_analytics
from gregas.quant.chain.smile import with_smile_vol
from gregas.quant.markets import B3, US
from gregas.quant.var.sample import maturity_bucket, moneyness_bucket
from gregas.tasks.sources.records import conform

DAY, EXPIRY, LATER = dt.date(2019, 5, 7), dt.date(2019, 6, 21), dt.date(2019, 7, 19)


def analyse(changes, market=B3, futures=(), has_rate=True, **settings):
    """A synthetic at-the-money call on the market's index, once for each dict of changes."""
    index = market.index
    base = {"date": DAY, "underlying": index, "type": "call", "strike": 100.0, "expiry": EXPIRY}
    rows = [base | {"ticker": f"T{n}", "close": 4.0} | each for n, each in enumerate(changes)]
    rate = {"date": DAY, "curve": market.curves[0], "business_days": 21, "rate": 0.03}
    return option_analytics(
        conform("option_quotes", pl.DataFrame(rows)),
        pl.DataFrame({"date": [DAY], "ticker": index, "close": 100.0}),
        pl.DataFrame([rate]).head(int(has_rate)),
        conform(
            "futures", pl.DataFrame(list(futures), schema=None if futures else {"date": pl.Date})
        ),
        market,
        **settings,
    )


def test_every_quote_keeps_its_row_with_a_status():
    rows = analyse(
        [
            {},
            {"trades": 4},
            {"bid": 4.5, "ask": 4.7, "trades": 9},
            {"close": None, "bid": 3.9, "ask": 4.1},
            {"close": None, "ask": 0.05},
            {"expiry": DAY},
            {"underlying": "VALE3"},
            {"strike": 50.0},
            {"close": 101.0},
            {"strike": 1.0, "close": 99.5},
        ]
    )
    assert rows.select("quote_status", "var_status").rows() == [
        ("ok", "eligible"),
        ("thin", "too_few_trades"),
        ("stale", "eligible"),
        ("not_traded", "eligible"),
        ("not_traded", "no_price"),
        ("ok", "expired"),
        ("ok", "no_spot"),
        ("ok", "below_intrinsic"),
        ("ok", "above_maximum"),
        ("ok", "implausible_strike"),
    ]
    assert rows["implied_vol"].is_null().to_list() == (rows["iv_status"] != "ok").to_list()
    assert analyse([{}], has_rate=False)["iv_status"].item() == "no_rate"


def test_the_mid_is_preferred_on_request_but_never_from_a_crossed_book():
    rows = analyse([{"bid": 4.4, "ask": 4.6}, {"bid": 4.6, "ask": 4.4}, {}], price="mid")
    assert rows.select("price", "price_source").rows() == [(4.5, "mid"), (4, "close"), (4, "close")]


def test_the_us_prefers_the_mid_since_its_last_trades_are_hours_old():
    assert analyse([{"bid": 4.4, "ask": 4.6}], US)["price_source"].item() == "mid"
    assert analyse([{"bid": 4.4, "ask": 4.6}], US, price="close")["price"].item() == 4


def test_american_puts_are_flagged_and_unknown_style_stays_unknown():
    rows = analyse([{"type": "put", "style": "american"}, {"style": "american"}, {"type": "put"}])
    assert rows["is_american_put"].to_list() == [True, False, None]


def us_chain(paid):
    return [
        {
            "type": kind,
            "strike": strike,
            "close": float(
                black_scholes.price(kind == "call", 100, strike, 45 / 365, np.log(1.03), paid, 0.2)
            ),
        }
        for kind in ("call", "put")
        for strike in (95.0, 100.0, 105.0)
    ]


def test_us_yield_comes_from_parity():
    rows = analyse([*us_chain(0.02), {"expiry": LATER}], US)
    assert rows["yield_source"].to_list() == ["parity"] * 6 + ["parity_nearby"]
    assert rows["dividend_yield"].to_list() == pytest.approx([0.02] * 7)
    assert rows["implied_vol"][:6].to_list() == pytest.approx([0.2] * 6)
    assert analyse([{}], US)["iv_status"].item() == "no_dividend_yield"


def test_an_empty_book_written_as_zeros_has_no_mid():
    chain = [each | {"bid": 0.0, "ask": 0.0} for each in us_chain(0.02)]
    rows = analyse(chain, US)
    assert set(rows["price_source"]) == {"close"}
    assert set(rows["quote_status"]) == {"ok"}
    assert rows["dividend_yield"].to_list() == pytest.approx([0.02] * 6)


def test_a_future_about_to_expire_sets_no_yield_for_later_expiries():
    tomorrow = DAY + dt.timedelta(1)
    future = {"date": DAY, "underlying": "SPX", "expiry": tomorrow, "settlement": 100.04}
    assert set(analyse(us_chain(0.02), US, [future])["yield_source"]) == {"parity"}


def test_futures_take_precedence_over_parity():
    settlement = 100 * np.exp((np.log(1.03) - 0.015) * 73 / 365)
    future = {"date": DAY, "underlying": "SPX", "expiry": LATER, "settlement": settlement}
    rows = analyse(us_chain(0.02), US, [future])
    assert set(rows["yield_source"]) == {"futures"}
    assert rows["dividend_yield"].to_list() == pytest.approx([0.015] * 6)


def test_buckets_mirror_for_puts_and_include_their_cuts():
    rows = pl.DataFrame(
        {
            "type": ["call", "call", "put", "put", "call"],
            "moneyness": [0.94, 1.06, 0.94, 1.06, 1.05],
            "business_days": [10, 11, 20, 40, 41],
        }
    ).select(moneyness=moneyness_bucket(), maturity=maturity_bucket())
    assert rows["moneyness"].to_list() == ["otm", "itm", "itm", "otm", "atm"]
    assert rows["maturity"].to_list() == ["0-10", "11-20", "11-20", "21-40", "41+"]


def test_the_smile_ignores_one_bad_trade_and_says_what_it_borrows():
    place = {"date": DAY, "underlying": "IBOV", "expiry": EXPIRY, "years": 0.1}
    quotes = pl.DataFrame(
        place
        | {"moneyness": [0.9, 0.95, 1.0, 1.05, 1.1], "implied_vol": [0.3, 0.3, 0.9, 0.3, 0.3]}
        | {"delta": 0.5}
    )
    changes = ({}, {"type": "put"}, {"expiry": LATER, "years": 0.2}, {"underlying": "VALE3"})
    targets = pl.DataFrame([place | {"moneyness": 1.0, "type": "call"} | each for each in changes])
    assert with_smile_vol(targets, quotes).select("smile_vol", "smile_source").rows() == [
        (0.3, "same_type"),
        (0.3, "same_expiry"),
        (0.3, "other_expiry"),
        (None, None),
    ]
