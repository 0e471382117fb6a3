"""Brazil's federal bonds: their payments, and prices against rates as ANBIMA computes them.

A quotation is the sum of each payment over (1 + rate)^(business days / 252). It is the price of an
LTN or an NTN-F. For an NTN-B or an LFT it is a percentage of the VNA, the face value corrected by
inflation or by the Selic rate.

>>> quotations(["LTN"], ["2022-08-15"], ["2026-01-01"], [0.115929]).round(4).tolist()
[690.1493]
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from gregas.quant.calendars import interest_days
from gregas.quant.markets import SESSIONS_PER_YEAR
from gregas.quant.support.arrays import Days, Floats, Integers, as_days

__all__ = ["BONDS", "Payments", "quotations"]

LTN, NTN_F, NTN_B, NTN_B_PRINCIPAL, LFT = "LTN", "NTN-F", "NTN-B", "NTN-B PRINCIPAL", "LFT"
_COUPON_MONTHS = 6
_NEWTON_STEPS = 8  # a fixed number, so that a result does not depend on the rest of its batch


class BondTerms(NamedTuple):
    face: float
    coupon: float = 0.0  # paid every six months, back from maturity
    vna_of: str | None = None  # the bond whose VNA it has


BONDS = {
    LTN: BondTerms(1000.0),
    NTN_F: BondTerms(1000.0, 48.80885),
    NTN_B: BondTerms(100.0, 2.956301, NTN_B),
    NTN_B_PRINCIPAL: BondTerms(100.0, 0.0, NTN_B),
    LFT: BondTerms(100.0, 0.0, LFT),
}


class Payments(NamedTuple):
    """What some bonds have still to pay, each bond's payments in a run, the last one first."""

    bond: Integers  # the place of each payment's bond
    starts: Integers  # the place of each bond's last payment
    due: Days
    days: Integers  # business days to go
    amounts: Floats  # per face value

    @classmethod
    def of(cls, kinds: Any, dates: Any, maturities: Any) -> Self:
        """A coupon due on the date is paid already. The last payment is listed even if it is."""
        dates, maturities = as_days(dates), as_days(maturities)
        names, codes = np.unique(np.asarray(kinds, str), return_inverse=True)
        face, coupon = np.array([BONDS[name][:2] for name in names]).reshape(-1, 2)[codes].T
        months = maturities.astype("datetime64[M]")
        left = (months - dates.astype("datetime64[M]")).astype(np.int64).clip(0)
        counts = np.where(coupon > 0, left // _COUPON_MONTHS, 0) + 1
        bond = np.repeat(np.arange(dates.size), counts)
        back = np.arange(bond.size) - (counts.cumsum() - counts)[bond]
        due = as_days(months[bond] - back * _COUPON_MONTHS) + (maturities - as_days(months))[bond]
        is_owed = (due > dates[bond]) | (back == 0)
        bond, due, is_last = bond[is_owed], due[is_owed], back[is_owed] == 0
        days = interest_days(dates[bond], due).clip(0)
        return cls(bond, np.flatnonzero(is_last), due, days, coupon[bond] + face[bond] * is_last)

    @property
    def years(self) -> Floats:
        return self.days / SESSIONS_PER_YEAR

    def total(self, values: Floats) -> Floats:
        """Sums by bond over the last axis."""
        return np.add.reduceat(values, self.starts, axis=-1) if self.starts.size else values

    def present_values(self, rates: ArrayLike) -> Floats:
        """Of each payment, at its bond's annual rate."""
        return np.asarray(self.amounts * (1 + np.asarray(rates, float))[self.bond] ** -self.years)

    def spreads(self, worths: Floats, zero_rates: Floats | float = 0.0) -> Floats:
        """What must be added to continuous `zero_rates`, by payment, for bonds to be worth that.

        Over no curve it is the continuous yield. A bond with no day left has NaN.
        """
        spreads, years = np.zeros(self.starts.size), self.years
        with np.errstate(invalid="ignore", divide="ignore"):
            for _ in range(_NEWTON_STEPS):
                values = self.amounts * np.exp(-(zero_rates + spreads[self.bond]) * years)
                worth = self.total(values)
                spreads = spreads + np.log(worth / worths) * worth / self.total(values * years)
        return np.where(np.isfinite(spreads), spreads, np.nan)


def quotations(kinds: Any, dates: Any, maturities: Any, rates: ArrayLike) -> Floats:
    """At annual rates. A price is cut to six decimals, and a percentage of the VNA to four."""
    payments = Payments.of(kinds, dates, maturities)
    indexed = [name for name, terms in BONDS.items() if terms.vna_of]
    scale = np.where(np.isin(np.asarray(kinds, str), indexed), 1e4, 1e6)
    # Rounding first keeps a figure that is exact, such as 100, from being cut by its last bit.
    return np.floor(np.round(payments.total(payments.present_values(rates)) * scale, 5)) / scale
