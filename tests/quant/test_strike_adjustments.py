import numpy as np
import pytest

from gregas.quant.strike_adjustments import UNCHANGED, read_adjustment

LADDER = np.array([18.37, 19.87, 21.12, 22.62, 24.87, 27.37])


def ladders(count=60):
    random = np.random.default_rng(15)
    for _ in range(count):
        yield (random.uniform(8, 90) * random.uniform(0.7, 1.3, random.integers(8, 60))).round(2)


@pytest.mark.parametrize(
    ("amount", "factor"),
    [(0.01, 1), (0.54, 1), (3.65, 1), (0, 2), (0, 3), (0, 1.05), (0, 1.1), (0, 0.1)],
)
def test_any_ladder_gives_back_the_event_that_moved_it(amount, factor):
    for old in ladders():
        new = ((old - amount) / factor).round(2)
        assert read_adjustment(old, new) == (amount, factor)


def test_a_dividend_paid_with_a_split_is_read_to_a_cent():
    for old in ladders():
        found = read_adjustment(old, ((old - 0.8) / 2).round(2))
        assert found == (pytest.approx(0.8, abs=0.0101), 2)


def test_an_odd_bonus_is_read_as_closely_as_cents_allow():
    for old in ladders():
        found = read_adjustment(old, (old / 1.1294774625).round(2), shows_shares=True)
        assert found == (0, pytest.approx(1.1294774625, abs=0.01 / old.min()))


def test_a_wrong_strike_among_many_is_outvoted():
    old = np.arange(20.0, 40.0)
    for new, expected in (((old - 6.67).round(2), (6.67, 1)), (old / 2, (0, 2))):
        new[3] = 0.54
        assert read_adjustment(old, new) == expected


def test_strikes_per_thousand_shares_are_not_blurred_by_a_cent():
    assert read_adjustment(LADDER / 1000, (LADDER / 2).round(2) / 1000) == (0, 2)
    assert read_adjustment(LADDER / 1000, (LADDER - 0.5) / 1000) == (0.0005, 1)


def test_a_lone_series_needs_the_marker_to_say_what_happened():
    old, new = np.array([20.0]), np.array([10.0])
    assert read_adjustment(old, new) is None
    assert read_adjustment(old, new, shows_cash=True, shows_shares=True) is None
    assert read_adjustment(old, new, shows_cash=True) == (10, 1)
    assert read_adjustment(old, new, shows_shares=True) == (0, 2)
    assert read_adjustment(old, old, shows_cash=True) is None
    assert read_adjustment(LADDER, LADDER, shows_cash=True) == UNCHANGED


@pytest.mark.parametrize(
    "new",
    [
        LADDER + 0.5,
        LADDER[::-1],
        LADDER - [0, 0, 0, 0.5, 0.5, 0.5],
        (LADDER * 10 / 1.008).round(2) / 10,
    ],
    ids=["a rise", "a muddle", "only some", "indexed to the dollar"],
)
def test_what_no_event_would_do_is_not_taken_for_one(new):
    assert read_adjustment(LADDER * 10, new * 10) is None
