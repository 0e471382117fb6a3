"""The filtered historical VaR of single options: every scenario that can matter is repriced.

An option's value is monotonic in the spot and in its volatility. So a scenario that k others beat
on both cannot be among the k largest losses, and is skipped without changing the result.
"""

import math

import numpy as np
import polars as pl
from numba import njit

from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.support.arrays import Flags, Floats, Integers
from gregas.quant.support.session_windows import runs, windows
from gregas.quant.support.threads import in_slices
from gregas.quant.var import scenarios
from gregas.quant.var.revaluation import Options, value_of_legs
from gregas.quant.var.scenarios import complete_vol_changes, tail_rank

_DAYS_PER_SLICE = 200


def filtered_historical_var(
    sample: pl.DataFrame,
    options: Options,
    factors: pl.DataFrame,
    market: Market,
    confidences: tuple[float, ...],
    window: int = 500,
    min_scenarios: int = 100,
) -> list[pl.DataFrame]:
    """For each confidence, the columns long, short and status in the order of `sample`.

    `sample` has underlying, date and garch_vol, is sorted by the first two, and holds the same
    rows as `options`. `factors` is shaped like risk_factors.
    """
    factors = factors.drop_nulls("standardised_return").sort("underlying", "date")
    days = runs(sample, "underlying", "date")
    first, last = windows(days, factors, ["underlying"], market, window - 1, 0)
    start, stop = days["start"].to_numpy(), days["stop"].to_numpy()
    daily_vol = sample["garch_vol"].to_numpy()[start] / math.sqrt(SESSIONS_PER_YEAR)
    per_day = (start, stop, first, np.where(last - first < min_scenarios, first, last), daily_vol)
    shared = (
        factors["standardised_return"].to_numpy(writable=True),
        factors["implied_vol_change"].to_numpy(writable=True),
        *(options.is_call, options.price, *options.legs(), options.vol),
        np.array(confidences),
    )
    var = np.full((len(confidences), 2, sample.height), np.nan)
    codes = np.zeros(sample.height, np.int64)

    def reprice(part: slice) -> None:
        arguments = [*(np.array(each[part]) for each in per_day), *shared, var, codes]
        _tails(*arguments)

    in_slices(reprice, days.height, _DAYS_PER_SLICE)
    status = (
        pl.when(sample["garch_vol"].is_null())
        .then(pl.lit("no_garch_vol"))
        .when(pl.col("long").is_null())
        .then(pl.lit("too_few_scenarios"))
        .otherwise(pl.Series(scenarios.STATUSES).gather(codes))
    )
    return [
        pl.DataFrame({"long": long, "short": short}, nan_to_null=True).with_columns(status=status)
        for long, short in var
    ]


@njit(cache=True, nogil=True, inline="always")
def _keep_largest(largest: Floats, value: float) -> bool:
    """Put `value` in its place in a descending array, if it has one."""
    place = largest.size - 1
    if not value > largest[place]:
        return False
    while place > 0 and largest[place - 1] < value:
        largest[place] = largest[place - 1]
        place -= 1
    largest[place] = value
    return True


@njit(cache=True, nogil=True)
def _contenders(by_harm: Integers, vol_harm: Floats, count: int) -> Integers:
    """Of scenarios ordered from the worst spot move, those that fewer than `count` others beat."""
    largest = np.full(count, -np.inf)
    kept, size = np.empty_like(by_harm), 0
    for scenario in by_harm:
        if _keep_largest(largest, vol_harm[scenario]):
            kept[size] = scenario
            size += 1
    return kept[:size]


@njit(cache=True, nogil=True, error_model="numpy")
def _tails(
    start: Integers,
    stop: Integers,
    first: Integers,
    last: Integers,
    daily_vol: Floats,
    returns: Floats,
    vol_changes: Floats,
    is_call: Flags,
    price: Floats,
    spot_leg: Floats,
    strike_leg: Floats,
    root_years: Floats,
    vol: Floats,
    confidences: Floats,
    var: Floats,
    codes: Integers,
) -> None:
    for day in range(start.size):
        past = slice(first[day], last[day])
        ranks = np.array([tail_rank(last[day] - first[day], level) for level in confidences])
        if ranks.max() == 0 or math.isnan(daily_vol[day]):
            continue
        changes, code = complete_vol_changes(returns[past], vol_changes[past])
        codes[start[day] : stop[day]] = code
        moves = returns[past] * daily_vol[day]
        growth, vol_growth = np.exp(moves), np.exp(changes)
        rising = np.argsort(moves)
        largest = np.empty(ranks.max())
        for column, side in enumerate((1.0, -1.0)):
            for sign in (1.0, -1.0):
                by_harm = rising if side == sign else rising[::-1].copy()
                contenders = _contenders(by_harm, -side * changes, largest.size)
                for row in range(start[day], stop[day]):
                    if is_call[row] != (sign > 0):
                        continue
                    log_moneyness = math.log(spot_leg[row] / strike_leg[row])
                    largest[:] = -np.inf
                    for each in contenders:
                        value = value_of_legs(
                            sign,
                            spot_leg[row] * growth[each],
                            strike_leg[row],
                            log_moneyness + moves[each],
                            vol[row] * root_years[row] * vol_growth[each],
                        )
                        _keep_largest(largest, side * (price[row] - value))
                    for level, rank in enumerate(ranks):
                        if rank > 0:
                            var[level, column, row] = max(largest[rank - 1], 0.0)
