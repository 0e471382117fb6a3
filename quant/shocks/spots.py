"""The returns of shares and indices in one day's scenarios.

Rescaling each share by its own volatility would change the ratio of every hedge. So `FactorSpots`
splits a return into the index's, times a beta, and a residual, and rescales the two apart.
"""

import math
from typing import NamedTuple

import numpy as np

from gregas.quant.factors.currencies import DOLLAR, is_in_dollars
from gregas.quant.factors.history import MarketHistory, SpotHistory
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.portfolio.caveats import BITS
from gregas.quant.shocks.proxies import Proxy, proxy_for
from gregas.quant.shocks.stand_ins import (
    PRIOR_SESSIONS,
    USUAL_CORRELATION,
    USUAL_VOL_RATIO,
    draws,
    is_much,
    shrunk_mean,
)
from gregas.quant.shocks.volatility import (
    Response,
    at_latest_vol,
    filtered_vols,
    usual_square,
    within_reason,
)
from gregas.quant.support.arrays import Floats

_OF_INDEX = Response(0.03, 0.1, 0.89, has_regimes=True)
_OF_RESIDUAL = Response(0.05, 0.0, 0.92)  # a company's own news passes, and starts no regime
_IMPLIED_WEIGHT = 0.4  # of the index's implied volatility against its filtered one, in logs
_LARGEST_IN_BETA = 0.25  # of a return, so that one crash does not set a beta
_JUMP_FELT = 40  # sessions for which a suspected split still raises the volatility
_GARCH_RANGE = 0.5, 3.0  # of a GARCH forecast that is believed, over the filtered volatility
# Daily, of the dollar or of a future's own price while under a month of its moves is known.
_USUAL_PRICE_MOVES, _USUAL_PRICE_MOVE = {DOLLAR: 0.01, "EUR": 0.01, "T10": 0.005, "BIT": 0.04}, 0.02
_ABROAD = 0.4, 1.5  # first beliefs of a foreign price's beta and own risk, as in `Proxy`
_ROOT_YEAR = math.sqrt(SESSIONS_PER_YEAR)
_EPOCH = np.datetime64("2000-01-03")


class Spot(NamedTuple):
    returns: Floats  # NaN on a session that is no scenario
    daily_vol: float
    caveats: int = 0

    @property
    def standardised(self) -> Floats:
        return self.returns / (self.daily_vol or 1.0)


class Window:
    """Sessions of a history that end at `stop`. Draws repeat after `period` of them."""

    def __init__(self, history: MarketHistory, stop: int, size: int, period: int) -> None:
        self.history, self.size, self._period = history, size, period
        self.days, self._with_eve = slice(stop - size, stop), slice(stop - size - 1, stop)
        first = history.market.count_sessions(_EPOCH, history.sessions[stop - size])
        self._turns = (first + np.arange(size)) % period

    def past(self, name: str) -> SpotHistory:
        """From the eve of the first session."""
        return SpotHistory(*(each[self._with_eve] for each in self.history.spot(name)))

    def draws(self, key: str, is_fat_tailed: bool = False) -> Floats:
        """A session keeps its draw as the window moves on, so no figure changes by chance."""
        return draws(key, self._period, is_fat_tailed)[self._turns]


class FactorSpots:
    """The `calibrated` method's."""

    def __init__(self, window: Window) -> None:
        self._window, self._index = window, window.history.market.index
        self._found: dict[tuple[str, Proxy | None], Spot] = {}

    def of(self, name: str, declared: Proxy | None = None) -> Spot:
        if (name, declared) not in self._found:
            self._found[name, declared] = self._spot(name, declared)
        return self._found[name, declared]

    def _spot(self, name: str, declared: Proxy | None) -> Spot:
        window, past = self._window, self._window.past(name)
        if proxy := proxy_for(window.history, name, window.days, declared):
            spot = self._following(name, past, proxy, BITS["proxied"])
        elif name == DOLLAR:
            spot = self.currency(name)
        elif name == self._index or not self._has_index(past):
            spot = self.alone(name)
        elif is_in_dollars(name):
            spot = self._in_dollars(name, past)
        else:
            spot = self._following(name, past, self._usual(past), BITS["borrowed_from_index"])
        has_jumped = not np.isnan(past.suspect[-_JUMP_FELT:]).all()
        return spot._replace(caveats=spot.caveats | BITS["possible_split"] * has_jumped)

    def _has_index(self, past: SpotHistory) -> bool:
        """Whether enough of the index is known to tell a share's part in it."""
        index = self.of(self._index)
        known, own = (np.count_nonzero(~np.isnan(it)) for it in (index.returns, past.returns))
        return bool(index.daily_vol > 0 and known >= PRIOR_SESSIONS and 2 * known >= own)

    def _usual(self, past: SpotHistory) -> Proxy:
        """The index as the proxy of a share about which nothing else is known."""
        implied = past.implied_vol[-1] / _ROOT_YEAR / self.of(self._index).daily_vol
        ratio = USUAL_VOL_RATIO if math.isnan(implied) else implied
        unexplained = math.sqrt(1 - USUAL_CORRELATION**2)
        return Proxy(self._index, ratio * USUAL_CORRELATION, ratio * unexplained)

    def alone(self, name: str) -> Spot:
        """With no factor behind it, and nothing filled in."""
        past, is_index = self._window.past(name), name == self._index
        returns, response = past.returns[1:], _OF_INDEX if is_index else _OF_RESIDUAL
        vols = filtered_vols(_felt(past), usual_square(returns), response)
        with np.errstate(divide="ignore"):
            premium = np.log(past.implied_vol / _ROOT_YEAR / vols)
        if is_index and (is_seen := np.isfinite(premium)).any():
            excess = np.where(is_seen, premium - premium[is_seen].mean(), 0.0)
            vols = vols * np.exp(_IMPLIED_WEIGHT * np.clip(excess, -1.0, 1.0))
        return Spot(at_latest_vol(returns, vols), float(vols[-1]))

    def currency(self, name: str) -> Spot:
        """The dollar, or a future's own price. It follows no index: a missing return is drawn."""
        own, root = self.alone(name), name.split()[0]
        is_missing = np.isnan(own.returns)
        is_enough = np.count_nonzero(~is_missing) >= PRIOR_SESSIONS
        vol = own.daily_vol if is_enough else _USUAL_PRICE_MOVES.get(root, _USUAL_PRICE_MOVE)
        drawn = vol * self._window.draws(root, is_fat_tailed=True)
        caveats = BITS["price_changes_imputed"] * is_much(is_missing, np.ones_like(is_missing))
        return Spot(np.where(is_missing, drawn, own.returns), vol, caveats)

    def _in_dollars(self, name: str, past: SpotHistory) -> Spot:
        """A BDR is the dollar times a price abroad, so a dollar hedge offsets its currency risk."""
        dollar, seen = self.of(DOLLAR), self._window.past(DOLLAR).returns
        abroad = past._replace(returns=past.returns - np.nan_to_num(seen))
        spot = self._following(
            name, abroad, Proxy(self._index, *_ABROAD), BITS["borrowed_from_index"]
        )
        # On a day with no dollar, a known return has it inside already.
        is_inside = (np.isnan(seen) & ~np.isnan(past.returns))[1:]
        returns = spot.returns + np.where(is_inside, 0.0, dollar.returns)
        ratio = usual_square(returns) / (usual_square(spot.returns) or 1.0)
        return Spot(returns, spot.daily_vol * math.sqrt(ratio), spot.caveats)

    def _following(self, name: str, past: SpotHistory, proxy: Proxy, caveat: int) -> Spot:
        """On a day that the ticker lacks, its residual is drawn. The less it lacks, the less
        the proxy's first beliefs count: with a whole history they do not count at all.
        """
        leader, own = self.of(proxy.name), past.returns[1:]
        led = self._window.past(proxy.name).returns[1:]
        has_leader = ~np.isnan(leader.returns)
        is_missing, is_shared = np.isnan(own) & has_leader, ~np.isnan(own + led)
        prior = PRIOR_SESSIONS * (1 - is_shared.sum() / max(has_leader.sum(), 1))
        y, x = (np.clip(it[is_shared], -_LARGEST_IN_BETA, _LARGEST_IN_BETA) for it in (own, led))
        variance = leader.daily_vol**2
        beta = shrunk_mean(x * y, proxy.beta * variance, prior) / (
            shrunk_mean(x * x, variance, prior) or 1.0
        )
        # Where the index has a gap, a share's whole return is its own.
        common = beta * np.where(has_leader, led, 0.0)
        residuals = own - common
        squares = np.where(np.isnan(residuals), np.nan, usual_square(residuals))
        usual = shrunk_mean(squares, proxy.own_risk**2 * variance, prior)
        vols = filtered_vols(_felt(past) - common, usual, _OF_RESIDUAL)
        drawn = vols[-1] * self._window.draws(name, is_fat_tailed=True)
        is_drawn = np.isnan(residuals) & has_leader
        returns = beta * np.nan_to_num(leader.returns) + np.where(
            is_drawn, drawn, at_latest_vol(residuals, vols)
        )
        inherited = leader.caveats & (BITS["borrowed_from_index"] | BITS["possible_split"])
        caveats = caveat * is_much(is_missing, has_leader) | inherited
        return Spot(returns, math.hypot(beta * leader.daily_vol, vols[-1]), caveats)


class GarchSpots(FactorSpots):
    """The `filtered_historical` method's: each return over its own GARCH forecast, times today's.

    Where a forecast is missing or far from what the returns show, the factor's figure stands in.
    """

    def _spot(self, name: str, declared: Proxy | None) -> Spot:
        other = super()._spot(name, declared)
        past = self._window.past(name)
        vol, standardised = past.garch_vol[-1] / _ROOT_YEAR, past.standardised[1:]
        least, most = (other.daily_vol * each for each in _GARCH_RANGE)
        if not least <= vol <= most:
            is_explained = other.caveats & (BITS["borrowed_from_index"] | BITS["proxied"])
            replaced = 0 if is_explained else BITS["garch_replaced"]
            return other._replace(caveats=other.caveats | replaced)
        standardised = np.where(np.isnan(standardised), other.standardised, standardised)
        returns = within_reason(standardised * vol, np.nan_to_num(past.returns[1:]), vol)
        return Spot(returns, vol, other.caveats)


def _felt(past: SpotHistory) -> Floats:
    """A suspected split is no scenario, but it may be a crash, and so it raises the volatility."""
    return np.where(np.isnan(past.returns), past.suspect, past.returns)[1:]
