"""What a product asks of the shocks, brought to its legs' horizon."""

import numpy as np

from gregas.quant.factors.curves import DISCOUNT_CURVE
from gregas.quant.factors.smiles import LEVEL
from gregas.quant.factors.snapshot import MONTH
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.products.legs import Legs
from gregas.quant.shocks import Exposure, Move, Shocks
from gregas.quant.shocks.jumps import Outlook
from gregas.quant.shocks.paths import premiums_until, returns_until, surface_until, years_at_risk
from gregas.quant.support.arrays import Flags, Floats, Integers


class Moves:
    """The factors' moves for the legs of one underlying. Each array is scenarios by legs, or by 1.

    A move that is unknown counts as none, and clears its scenario in `is_known`. The caveats of
    all that was asked gather in `caveats`.
    """

    def __init__(self, shocks: Shocks, legs: Legs, places: Integers) -> None:
        """`places` are the legs' among all that are repriced together."""
        self._shocks, self._rows, self._places = shocks, legs.rows, places
        self._horizon = int(legs["horizon"][0]) if shocks.is_daily else 1
        self._outlook: Outlook | None = legs["outlook"][0] if shocks.is_daily else None
        self._underlying = str(legs["underlying"][0])
        self._proxy = _declared_proxy(legs)
        self.is_known: Flags = np.ones(shocks.size, bool)
        self.caveats: Integers = np.zeros(shocks.size, np.int64)
        # Within a session of their end, legs with no optionality are as good as their spot.
        self._is_spot_only = (
            shocks.is_daily
            and legs.sessions.max() <= 1
            and not legs["has_surface"].any()
            and (self._horizon == 1 or legs["has_spot"].all())
        )

    def spot(self, legs: Legs, name: str | None = None) -> Floats:
        """The growth factor of the legs' underlying, or of the share or index `name`."""
        growth = self._growth(legs, self._shocks.spot(self._exposure(legs, name)))
        return self._with_jumps(growth, legs, name or self._underlying, legs["held_sessions"])

    def spot_at_expiry(self, legs: Legs) -> Floats:
        """The underlying's growth by each leg's expiry, or by the horizon if that comes first.

        A stated move is taken to come evenly over the horizon.
        """
        move, sessions = self._shocks.spot(self._exposure(legs)), legs["live_sessions"]
        if self._shocks.is_daily:
            growth = np.exp(self._returns_until(move, sessions))
            return self._with_jumps(growth, legs, self._underlying, sessions)
        return np.exp(self._taken(move) * sessions / legs["held_sessions"])

    def currency(self, legs: Legs, name: str) -> Floats:
        """The growth factor of that currency's price."""
        return self._growth(legs, self._shocks.currency(self._exposure(legs, name)))

    def own_price(self, legs: Legs) -> Floats | float:
        move = self._shocks.own_price(self._exposure(legs))
        return 1.0 if move is None else self._growth(legs, move)

    def curve(
        self, legs: Legs, name: str, years: Floats | None = None, rates: Floats | None = None
    ) -> Floats:
        """The change of the continuous rate of curve `name` at each leg's expiry.

        For other terms, such as coupons', give their `years` and today's annual `rates`. The
        result then has a column for each.
        """
        if self._is_spot_only:
            return np.zeros((self._shocks.size, 1))
        if self._outlook and not legs["has_spot"].all():
            self.caveats |= self._outlook.caveats_without_spot()
        exposure = self._exposure(legs, name)._replace(
            terms=_terms(legs.years if years is None else years),
            rates=legs["rate"] if rates is None else rates,
        )
        return self._taken(self._shocks.curve(exposure)) * np.sqrt(self._horizon)

    def years_at_risk(self, today: Floats, at_horizon: Floats) -> Floats:
        """For how long a payment feels a move of its rate, given its term at both ends."""
        return at_horizon if self._horizon == 1 else years_at_risk(today, self._horizon)

    def accrual(self, legs: Legs, name: str, rates: Floats | None = None) -> Floats:
        """The change of rate x term of curve `name`, for a single payment at each leg's expiry."""
        years = self.years_at_risk(legs["years"], legs.years)
        return years * self.curve(legs, name, years, rates)

    def surface(self, legs: Legs) -> Floats | None:
        """The move of each leg's smile, with a third axis for its parts; None if smiles stay."""
        move = self._surface(legs)
        if move is None:
            return None
        moves = surface_until(self._taken(move), self._horizon)
        if self._outlook and self._outlook.jumps(self._underlying):
            moves[..., LEVEL] += self._outlook.crush(self._underlying, legs["ssvi_theta"])
        return moves

    def premium(self, legs: Legs) -> Floats | float:
        """The change of ln(future / spot) that time does not explain."""
        if self._is_spot_only:
            return 0.0
        terms = np.append(MONTH, _terms(legs.years))
        move = self._shocks.futures(self._exposure(legs)._replace(terms=terms))
        if move is None:
            return legs.years * self.curve(legs, DISCOUNT_CURVE)
        of_month, own = np.split(self._taken(move), [1], axis=1)
        return np.asarray(premiums_until(own, of_month, self._horizon) * (legs.years > 0))

    def strike_vol(self, legs: Legs) -> Floats | None:
        """What is added to each option's own volatility; None unless that stays with its strike."""
        move = self._shocks.strike_vol(self._exposure(legs))
        return None if move is None else self._taken(move)

    def _surface(self, legs: Legs) -> Move | None:
        return self._shocks.surface(self._exposure(legs)._replace(terms=_terms(legs.years)))

    def _exposure(self, legs: Legs, name: str | None = None) -> Exposure:
        name, rows = name or self._underlying, self._places[self._rows.searchsorted(legs.rows)]
        return Exposure(name, rows, proxy=self._proxy if name == self._underlying else None)

    def _growth(self, legs: Legs, move: Move) -> Floats:
        if self._shocks.is_daily:
            return np.exp(self._returns_until(move, legs["held_sessions"]))
        return np.exp(self._taken(move))

    def _with_jumps(self, growth: Floats, legs: Legs, name: str, sessions: Integers) -> Floats:
        if self._outlook is None:
            return growth
        self.caveats |= self._outlook.caveats(name)
        if not self._outlook.jumps(name):
            return growth

        def daily(other: str) -> Floats:
            return self._shocks.spot(self._exposure(legs, other)).values[:, 0]

        return growth * np.exp(self._outlook.returns(name, sessions, self._shocks.set_sizes, daily))

    def _returns_until(self, move: Move, sessions: Integers) -> Floats:
        sizes, paths_differ = self._shocks.set_sizes, self._shocks.paths_differ
        returns = returns_until(move.values, sizes, sessions, self._horizon, paths_differ)
        return self._taken(move._replace(values=returns))

    def _taken(self, move: Move) -> Floats:
        self.caveats |= move.caveats
        values = move.values
        # A uniform shock has no gaps: its NaN is one leg's missing input, and must show.
        if self._shocks.is_uniform or not (is_missing := np.isnan(values)).any():
            return values
        self.is_known &= ~is_missing.any(axis=tuple(range(1, values.ndim)))
        return np.where(is_missing, 0.0, values)


def _declared_proxy(legs: Legs) -> tuple[str, float] | None:
    """The first among one underlying's legs serves them all, so that they move together."""
    if not legs.has("proxy"):
        return None
    for name, beta in zip(legs["proxy"], legs["beta"], strict=True):
        # What is held by value has its proxy as its underlying.
        if name and name != legs["underlying"][0]:
            return name, 1.0 if np.isnan(beta) else float(beta)
    return None


def _terms(years: Floats) -> Floats:
    return np.maximum(years * SESSIONS_PER_YEAR, 1.0)
