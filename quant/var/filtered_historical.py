"""The filtered historical VaR of single options: every scenario that can matter is repriced.

An option's value is monotonic in the spot and in its volatility. So a scenario that k others beat
on both cannot be among the k largest losses, and is skipped without changing the result. The
rest are skipped once the next move of the spot, with the worst volatility left, falls short.
"""

import math

import numpy as np
import polars as pl

from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.support.arrays import Flags, Floats, Integers
from gregas.quant.support.kernels import compiled, inner
from gregas.quant.support.session_windows import runs, windows
from gregas.quant.support.threads import in_slices
from gregas.quant.var import scenarios
from gregas.quant.var.revaluation import Options, value_of_legs
from gregas.quant.var.scenarios import complete_vol_changes, tail_rank

_DAYS_PER_SLICE = 200
_BOUND_EVERY = 8  # scenarios
_SORTING_GAPS = (701, 301, 132, 57, 23, 10, 4, 1)  # Ciura's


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


@inner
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


@inner
def _clear(largest: Floats) -> None:
    for place in range(largest.size):
        largest[place] = -math.inf


@inner
def _rising(values: Floats) -> Integers:
    """`np.argsort` by Shell's method, which compiles ten times sooner."""
    order = np.empty(values.size, np.int64)
    for place in range(values.size):
        order[place] = place
    for gap in _SORTING_GAPS:
        for start in range(gap, values.size):
            moving, place = order[start], start
            while place >= gap and values[order[place - gap]] > values[moving]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = moving
    return order


@inner
def _contenders(
    rising: Integers, is_fall_worst: bool, vol_changes: Floats, side: float, largest: Floats
) -> Integers:
    """From the worst spot move on, the scenarios that fewer than `largest.size` others beat."""
    kept, size = np.empty(rising.size, np.int64), 0
    _clear(largest)
    for place in range(rising.size):
        scenario = rising[place if is_fall_worst else rising.size - 1 - place]
        if _keep_largest(largest, -side * vol_changes[scenario]):
            kept[size] = scenario
            size += 1
    return kept[:size]


@inner
def _worst_left(contenders: Integers, vol_growth: Floats, side: float) -> Floats:
    """The most harmful volatility from each contender on."""
    worst, so_far = np.empty(contenders.size), -math.inf
    for place in range(contenders.size - 1, -1, -1):
        so_far = max(so_far, -side * vol_growth[contenders[place]])
        worst[place] = -side * so_far
    return worst


@compiled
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
        count, deepest = last[day] - first[day], 0
        for confidence in confidences:
            deepest = max(deepest, tail_rank(count, confidence))
        if deepest == 0 or math.isnan(daily_vol[day]):
            continue
        past = returns[first[day] : last[day]]
        changes, code = complete_vol_changes(past, vol_changes[first[day] : last[day]])
        moves, growth, vol_growth = np.empty(count), np.empty(count), np.empty(count)
        for each in range(count):
            moves[each] = past[each] * daily_vol[day]
            growth[each], vol_growth[each] = math.exp(moves[each]), math.exp(changes[each])
        rising, largest = _rising(moves), np.empty(deepest)
        for column, side in enumerate((1.0, -1.0)):
            for sign in (1.0, -1.0):
                contenders = _contenders(rising, side == sign, changes, side, largest)
                worst_left = _worst_left(contenders, vol_growth, side)
                for row in range(start[day], stop[day]):
                    if is_call[row] != (sign > 0):
                        continue
                    codes[row] = code
                    log_moneyness = math.log(spot_leg[row] / strike_leg[row])
                    _clear(largest)
                    place, is_bound = 0, False
                    while place < contenders.size:
                        each = contenders[place]
                        vol_ratio = worst_left[place] if is_bound else vol_growth[each]
                        value = value_of_legs(
                            sign,
                            spot_leg[row] * growth[each],
                            strike_leg[row],
                            log_moneyness + moves[each],
                            vol[row] * root_years[row] * vol_ratio,
                        )
                        loss = side * (price[row] - value)
                        if not is_bound:
                            _keep_largest(largest, loss)
                            place += 1
                        elif loss <= largest[-1]:
                            break
                        is_bound = not is_bound and place > deepest and place % _BOUND_EVERY == 0
                    for level in range(confidences.size):
                        rank = tail_rank(count, confidences[level])
                        if rank > 0:
                            var[level, column, row] = max(largest[rank - 1], 0.0)
