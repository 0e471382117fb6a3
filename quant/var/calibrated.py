"""The calibrated VaR of single options: repricing at a move sized by the method's own errors.

For each side, an option has a path of worsening outcomes, indexed by z:

    loss(z) = the loss one session on, at spot x exp(z x daily_vol) against the position

The VaR is loss(z) at the threshold that `calibration` tracks, and the error of a past forecast is
the least z whose loss(z) covers what happened. So an exception is exactly an error above z.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.rates import continuous_rate_expr
from gregas.quant.support.arrays import Flags, Floats, Integers
from gregas.quant.support.kernels import compiled
from gregas.quant.support.session_windows import runs, windows
from gregas.quant.support.threads import in_slices
from gregas.quant.var.delta_gamma import EXCEPTION_MARGIN
from gregas.quant.var.revaluation import Options, value_of_legs

LARGEST_ERROR = 64.0  # stands for a loss that no move of the spot explains

_AT_THE_MONEY_D1 = 0.674  # deltas from 0.25 to 0.75
_SLOPE_RIDGE = 0.01  # keeps the smile flat where the strikes are too close to give a slope
_BISECTIONS = 26
_ROWS_PER_SLICE = 20_000


class LossPath(NamedTuple):
    options: Options
    side: float  # 1 long, -1 short
    vol: Floats  # at which the option is repriced
    daily_vol: Floats  # of the spot
    least_loss: Floats

    def loss(self, z: Floats) -> Floats:
        """Never below one tick, and for a long option never above its price."""
        move = self.options.harmful_direction(self.side) * z * self.daily_vol
        value = self.options.value(self.options.spot * np.exp(move), self.vol)
        return np.maximum(self.side * (self.options.price - value), self.least_loss)

    def error(self, pnl: Floats) -> Floats:
        """The least z, from zero up, at which `loss` covers a long position's `pnl`, or NaN."""
        loss = -self.side * pnl - EXCEPTION_MARGIN
        spot_leg, strike_leg, root_years = self.options.legs()
        columns: tuple[Any, ...] = (
            self.options.is_call,
            self.options.price,
            np.where(loss <= self.least_loss, -np.inf, loss),
            *(spot_leg, strike_leg, self.vol * root_years, self.daily_vol),
            errors := np.empty(pnl.size),
        )
        in_slices(
            lambda rows: _covering_z(self.side, *(column[rows] for column in columns)),
            pnl.size,
            _ROWS_PER_SLICE,
        )
        return errors


def with_reference_vols(sample: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Add `atm_vol` and `neighbour_vol` to rows shaped like option_analytics, in a new order.

    atm_vol is the median of the underlying's day near the money. neighbour_vol is a local line
    through the log implied volatilities of the same expiry and type, on this session and the one
    before: what the option's own would be, were its last trade not noisy or stale.
    """
    smile = ["underlying", "expiry", "type"]
    vol, years = pl.col("implied_vol"), pl.col("years")
    log_strike = (pl.col("strike") / pl.col("spot")).log()
    carry = continuous_rate_expr() - pl.col("dividend_yield")
    d1 = (years * (carry + vol * vol / 2) - log_strike) / (vol * years.sqrt())
    median = pl.coalesce(vol.filter(d1.abs() <= _AT_THE_MONEY_D1).median(), vol.median())
    rows = sample.sort(*smile, "date", "strike", "ticker").with_columns(
        atm_vol=median.over("underlying", "date")
    )
    days = runs(rows, *smile, "date")
    first, _ = windows(days, days, smile, market, 1, 0)
    start, stop = days["start"].to_numpy(), days["stop"].to_numpy()
    points = rows.select(
        log_strike=log_strike,
        log_vol=vol.log(),
        vega=(-d1 * d1 / 2).exp(),
        width=pl.col("atm_vol") * years.sqrt(),
    )
    columns = [column.to_numpy(writable=True) for column in points]
    fitted = np.empty(rows.height)

    def fit(part: slice) -> None:
        bounds = [np.array(each[part]) for each in (start[first], start, stop)]
        arguments = [*bounds, *columns, fitted]
        _local_lines(*arguments)

    in_slices(fit, days.height, _ROWS_PER_SLICE // 10)
    return rows.with_columns(neighbour_vol=pl.Series(fitted))


def loss_path(sample: pl.DataFrame, options: Options, side: float, tick: float = 0.01) -> LossPath:
    """The path of one side, for the rows of `with_reference_vols` and their `options`.

    An implied volatility out of line with its neighbours is taken to revert only if that hurts.
    The spot's volatility is the geometric mean of that one and the at-the-money one. A session
    uses up no more of the option's variance than the spot's: far from the money, a price rests on
    the tick or on the fear of a jump, and does not decay as its high volatility would say.
    """
    worse = np.minimum if side > 0 else np.maximum
    vol = worse(options.vol, sample["neighbour_vol"].to_numpy())
    spot_variance = vol * sample["atm_vol"].to_numpy()
    left = options.years_left
    unspent = np.maximum(vol * vol - spot_variance, 0.0) * (sample["years"].to_numpy() - left)
    return LossPath(
        options,
        side,
        vol=np.sqrt(vol * vol + unspent / np.where(left > 0, left, np.inf)),
        daily_vol=np.sqrt(spot_variance / SESSIONS_PER_YEAR),
        least_loss=np.minimum(tick, options.price),
    )


@compiled
def _local_lines(
    first: Integers,
    start: Integers,
    stop: Integers,
    log_strike: Floats,
    log_vol: Floats,
    vega: Floats,
    width: Floats,
    fitted: Floats,
) -> None:
    """Least squares weighted by vega and a normal kernel, kept within the quotes' own range."""
    for day in range(start.size):
        lowest, highest = math.inf, -math.inf
        for other in range(first[day], stop[day]):
            lowest, highest = min(lowest, log_vol[other]), max(highest, log_vol[other])
        for row in range(start[day], stop[day]):
            total = 1e-12  # the option itself, should every other weight vanish
            sum_x = sum_y = sum_xx = sum_xy = 0.0
            for other in range(first[day], stop[day]):
                x = (log_strike[other] - log_strike[row]) / width[row]
                y = log_vol[other] - log_vol[row]
                weight = vega[other] * math.exp(-x * x / 2)
                total += weight
                sum_x += weight * x
                sum_y += weight * y
                sum_xx += weight * x * x
                sum_xy += weight * x * y
            x, y = sum_x / total, sum_y / total
            slope = (sum_xy / total - x * y) / (sum_xx / total - x * x + _SLOPE_RIDGE)
            fitted[row] = math.exp(min(max(log_vol[row] + y - slope * x, lowest), highest))


@compiled
def _covering_z(
    side: float,
    is_call: Flags,
    price: Floats,
    loss: Floats,
    spot_leg: Floats,
    strike_leg: Floats,
    deviation: Floats,
    daily_vol: Floats,
    errors: Floats,
) -> None:
    for row in range(price.size):
        if math.isnan(loss[row]):
            errors[row] = math.nan
            continue
        sign = 1.0 if is_call[row] else -1.0
        log_moneyness = math.log(spot_leg[row] / strike_leg[row])
        low, high, z = 0.0, LARGEST_ERROR, 0.0
        for _ in range(_BISECTIONS + 1):
            move = -side * sign * z * daily_vol[row]
            spot = spot_leg[row] * math.exp(move)
            value = value_of_legs(sign, spot, strike_leg[row], log_moneyness + move, deviation[row])
            if side * (price[row] - value) >= loss[row]:
                high = z
            else:
                low = z
            if high == 0:
                break
            z = (low + high) / 2
        errors[row] = high
