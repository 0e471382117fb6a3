"""Selection, the rules for missing prices and straddles, on small synthetic chains."""

from datetime import date
from itertools import product

import polars as pl
import pytest

from gregas.quant.markets import B3, US
from gregas.quant.option_returns.holding import RETURN_COLUMNS
from gregas.quant.option_returns.selection import Maturities
from tests.support.option_returns import price_table, run_study, with_model_close

START, MIDWEEK, END = date(2022, 3, 8), date(2022, 3, 10), date(2022, 3, 15)
MARCH, APRIL, MAY, JUNE = (date(2022, month, day) for month, day in enumerate((11, 14, 20, 17), 3))
STRIKES = (95.0, 97.0, 99.0, 101.0, 103.0, 105.0)
HELD = pl.col("ticker") == "call101"


def chain(day, spot, strikes=STRIKES, expiries=(APRIL,), adjust=float, market=B3):
    rows = [
        (day, "ABCD3", f"{kind}{strike:g}", kind, adjust(strike), expiry, spot)
        for kind, strike, expiry in product(("call", "put"), strikes, expiries)
    ]
    names = ["date", "underlying", "ticker", "type", "strike", "expiry", "spot"]
    return with_model_close(pl.DataFrame(rows, schema=names, orient="row"), market=market)


def study(start, end, *, dividends=(), splits=(), market=B3, **options):
    spots = [start["spot"][0], end["spot"][0] if end.height else 100.0]
    closes = pl.DataFrame({"date": [START, END], "close": spots, "ticker": "ABCD3"})
    prices = price_table(closes, dividends, splits, market)
    return run_study(pl.concat([start, end]), prices, market=market, last=END, **options)


def fourth(rows):
    """The call, or the straddle, of the bucket from 0% to 2%."""
    rows = rows.filter(type="call") if "type" in rows.columns else rows
    return rows.row(by_predicate=pl.col("bucket") == 4, named=True)


def close_of(quotes, ticker="call101"):
    return quotes.filter(ticker=ticker)["close"].item()


def test_return_beta_and_interest():
    start, end = chain(START, 100.0), chain(END, 102.0)
    row = fourth(study(start, end, beta=1.5)[0])
    for rule in ("drop", "smile", "total_loss"):
        assert row[f"{rule}_gross"] == pytest.approx(close_of(end) / close_of(start) - 1)
        assert row[f"{rule}_net"] is None
    bumped = close_of(chain(START, 100.0001)) / close_of(start) - 1
    assert row["beta"] == pytest.approx(1.5 * bumped / 1e-6, rel=1e-4)
    assert row["implied_vol"] == pytest.approx(0.2)
    assert row["underlying_return"] == pytest.approx(0.02)
    assert row["risk_free_return"] == pytest.approx(1.1 ** (5 / 252) - 1)


def test_the_strike_nearest_the_centre_is_chosen_and_a_bucket_holds_its_low_edge():
    strikes = (94.0, 98.0, 100.2, 100.9, 101.8, 106.0)
    options, _ = study(chain(START, 100.0, strikes), chain(END, 100.0, strikes))
    assert options.filter(type="put").select("strike", "status").rows() == [
        (94.0, "ok"),
        (None, "no_option"),
        (98.0, "ok"),
        (100.9, "ok"),
        (None, "no_option"),
        (None, "no_option"),
    ]


def test_the_choice_ignores_which_option_trades_later():
    options, _ = study(chain(START, 100.0, (101.0, 101.5)), chain(END, 100.0, (101.5,)))
    assert (fourth(options)["strike"], fourth(options)["status"]) == (101, "missing_price")


def test_an_empty_bucket_takes_the_following_expiry_and_no_later_one():
    listed = [((101.0,), (APRIL, MAY)), ((103.0,), (MAY,)), ((105.0,), (JUNE,))]
    start, end = (pl.concat(chain(day, 100.0, *each) for each in listed) for day in (START, END))
    options, _ = study(start, end)
    chosen = options.filter(pl.col("bucket") >= 4, type="call").select("expiry", "is_fallback")
    assert chosen.rows() == [(APRIL, False), (MAY, True), (None, None)]
    without, _ = study(start, end, window=Maturities(30, 60, 0))
    assert set(without["expiry"]) == {APRIL, None}


def test_an_option_that_expires_within_the_week_is_passed_over():
    start = chain(START, 100.0, expiries=(MARCH, END, APRIL))
    options, _ = study(start, chain(END, 100.0), window=Maturities(1, 60, 0))
    assert set(options.select("expiry", "status").rows()) == {(APRIL, "ok")}


def test_each_rule_for_a_missing_price():
    start, end = chain(START, 100.0), chain(END, 102.0)
    options, straddles = study(start, end.filter(~HELD))
    call, straddle = fourth(options), fourth(straddles)
    assert call["status"] == straddle["status"] == "missing_price"
    assert call["drop_gross"] is straddle["drop_gross"] is None
    assert call["smile_gross"] == pytest.approx(close_of(end) / close_of(start) - 1)
    assert call["total_loss_gross"] == -1
    put = close_of(end, "put101") / close_of(start, "put101")
    assert straddle["total_loss_gross"] == pytest.approx((1 - straddle["call_weight"]) * put - 1)


def test_a_call_is_marked_from_calls_when_puts_trade_at_another_volatility():
    start, end = chain(START, 100.0), chain(END, 100.0)
    dear_puts = with_model_close(end.filter(type="put"), vol=0.25)
    row = fourth(study(start, pl.concat([end.filter(~HELD, type="call"), dear_puts]))[0])
    assert (row["smile_price"], row["smile_source"]) == (pytest.approx(close_of(end)), "same_type")
    row = fourth(study(start, dear_puts)[0])
    assert row["smile_price"] == pytest.approx(close_of(with_model_close(end, vol=0.25)))
    assert row["smile_source"] == "same_expiry"


def test_a_close_without_volume_is_a_missing_price():
    end = chain(END, 102.0).with_columns(quantity=pl.when(HELD).then(pl.lit(0, pl.Int64)))
    assert fourth(study(chain(START, 100.0), end)[0])["status"] == "missing_price"


def test_a_day_without_data_gives_no_return_under_any_rule():
    for rows in study(chain(START, 100.0), chain(END, 100.0).clear()):
        assert set(rows["status"]) == {"no_data"}
        assert set(rows.select(RETURN_COLUMNS).rows()) == {(None,) * 6}


@pytest.mark.parametrize("is_quoted", [True, False])
@pytest.mark.parametrize(("dividend", "factor"), [(6.0, 1.0), (0.0, 2.0), (3.0, 0.1)])
def test_dividends_lower_the_strike_and_splits_multiply_the_holding(dividend, factor, is_quoted):
    start = chain(START, 100.0)
    end = chain(END, (100 - dividend) / factor, adjust=lambda k: (k - dividend) / factor)
    options, _ = study(
        start,
        end.filter(~HELD | is_quoted),
        dividends=[("ABCD3", MIDWEEK, dividend)],
        splits=[("ABCD3", MIDWEEK, factor)],
    )
    row = fourth(options)
    assert row["smile_gross"] == pytest.approx(factor * close_of(end) / close_of(start) - 1)
    assert row["underlying_return"] == pytest.approx(0, abs=1e-12)


def test_a_us_dividend_leaves_the_strike_alone():
    start, end = chain(START, 100.0, market=US), chain(END, 98.0, market=US)
    options, _ = study(start, end.filter(~HELD), market=US, dividends=[("ABCD3", MIDWEEK, 2.0)])
    assert fourth(options)["smile_price"] == pytest.approx(close_of(end))


@pytest.mark.parametrize(
    ("is_quoted", "known"),
    [(True, {}), (False, {}), (False, {"market": US, "splits": [("ABCD3", MIDWEEK, 2.0)]})],
)
def test_a_split_that_cannot_be_followed_is_no_loss(is_quoted, known):
    end = chain(END, 50.0, adjust=lambda strike: strike / 2).filter(~HELD | is_quoted)
    row = fourth(study(chain(START, 100.0), end, **known)[0])
    assert row["status"] == "contract_changed"
    assert [row[name] for name in (*RETURN_COLUMNS, "underlying_return")] == [None] * 7


def with_spread(quotes, half):
    return quotes.with_columns(bid=pl.col("close") - half, ask=pl.col("close") + half)


def test_net_returns_buy_at_the_ask_and_sell_at_the_bid():
    start, end = with_spread(chain(START, 100.0), 0.1), chain(END, 102.0)
    options, straddles = study(start, with_spread(end, 0.2))
    paid = close_of(start) + 0.1
    assert fourth(options)["drop_net"] == pytest.approx((close_of(end) - 0.2) / paid - 1)
    assert fourth(study(start, end)[0])["drop_net"] == pytest.approx(
        (close_of(end) - 0.1) / paid - 1
    )
    missing = fourth(study(start, end.filter(~HELD))[0])
    assert (missing["drop_net"], missing["total_loss_net"]) == (None, -1)

    weight = fourth(straddles)["call_weight"]
    units = {
        "call101": weight / close_of(start),
        "put101": (1 - weight) / close_of(start, "put101"),
    }
    cost = sum(count * (close_of(start, leg) + 0.1) for leg, count in units.items())
    proceeds = sum(count * (close_of(end, leg) - 0.2) for leg, count in units.items())
    assert fourth(straddles)["drop_net"] == pytest.approx(proceeds / cost - 1)


def test_spx_goes_before_spxw_and_a_straddle_keeps_to_one_root():
    def rooted(day, root):
        letter = pl.col("type").str.head(1).str.to_uppercase()
        return chain(day, 100.0, (101.0,), market=US).with_columns(
            ticker=pl.format(f"{root}220414{{}}00101000", letter)
        )

    start, end = (
        pl.concat([rooted(day, "SPXW"), rooted(day, "SPX").filter(type="call")])
        for day in (START, END)
    )
    options, straddles = study(start, end, market=US, points={"ABCD3": (-15, -10, -5, 0, 5)})
    assert (options.height, straddles.height) == (8, 4)
    assert fourth(options)["ticker"] == "SPX220414C00101000"
    straddle = fourth(straddles)
    assert straddle["bucket_label"] == "0 to 5"
    assert (straddle["call_ticker"][:4], straddle["put_ticker"][:4]) == ("SPXW", "SPXW")


def test_a_straddle_needs_no_beta_and_hardly_moves_with_the_underlying():
    start = chain(START, 100.0)
    _, straddles = study(start, chain(END, 100.0), beta=None)
    row, nudged = fourth(straddles), chain(START, 100.0001)
    call, put = (close_of(nudged, leg) / close_of(start, leg) - 1 for leg in ("call101", "put101"))
    assert row["beta"] is None
    assert row["drop_gross"] < 0
    assert abs(row["call_weight"] * call + (1 - row["call_weight"]) * put) < 1e-4 * call
