"""Stored smiles joined in time, so that every expiry has one.

Total variance never falls with time, at any log strike, if theta and the slopes of both wings,
psi (1 + rho) and psi (1 - rho), never fall and psi / theta never rises (Hendriks and Martini).
Between expiries theta and the wings are linear in time, which keeps those conditions and the
butterfly's. Before the first expiry and after the last, the volatility at the forward is held,
and so is the smile as measured in standard deviations: psi goes with the root of theta.

Where expiries have wings, the density between two is a mixture of theirs, which keeps prices in
order too. Outside them it is the nearest one's, narrowed or widened as `wings` describes.

The logs of the discount and of forward over spot are linear between expiries. Outside them the
nearest expiry's rate and yield hold.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from gregas.quant.support.arrays import Floats, Integers
from gregas.quant.surface.smile import Smile, SurfaceGreeks
from gregas.quant.surface.wings import Wings

# The columns of vol_surfaces that make a Smile, in its order. `wings` may follow them.
SMILE_COLUMNS = ("years", "spot", "forward", "discount", "ssvi_theta", "ssvi_rho", "ssvi_psi")
MAX_WING = 3.99  # psi (1 + |rho|); at 4 a call's price would not vanish as its strike grows
_DAY = ["date", "underlying"]


@dataclass(frozen=True)
class Surface:
    """One underlying on one day. Arguments broadcast; `years` is on its market's day count."""

    expiries: Smile  # in order of time

    @classmethod
    def from_rows(cls, rows: pl.DataFrame) -> Self:
        """From the vol_surfaces rows of one date and underlying."""
        days = rows.select(_DAY).n_unique()
        if days != 1:
            raise ValueError(f"a surface is the rows of one date and underlying, got {days}")
        usable = _usable(rows)
        if usable.is_empty():
            date, underlying, status = rows.select(*_DAY, "status").row(0)
            raise ValueError(f"{underlying} has no surface on {date}: {status}")
        return cls(smiles_of(usable))

    def smile(self, years: ArrayLike) -> Smile:
        """The smile, forward and discount at each time to expiry."""
        wanted = _times(years)
        later = np.searchsorted(self.expiries.years, wanted)
        last = self.expiries.years.size - 1
        return _between(self.expiries, np.maximum(later - 1, 0), np.minimum(later, last), wanted)

    def vol(self, strike: ArrayLike, years: ArrayLike) -> Floats:
        return self.smile(years).vol(strike)

    def density(self, strike: ArrayLike, years: ArrayLike) -> Floats:
        """The risk-neutral density of the underlying's price at that time, per unit of price."""
        return self.smile(years).density(strike)

    def price(
        self,
        is_call: ArrayLike,
        strike: ArrayLike,
        years: ArrayLike,
        is_american: ArrayLike = False,
    ) -> Floats:
        return self.smile(years).price(is_call, strike, is_american)

    def greeks(
        self,
        is_call: ArrayLike,
        strike: ArrayLike,
        years: ArrayLike,
        is_american: ArrayLike = False,
    ) -> SurfaceGreeks:
        return self.smile(years).greeks(is_call, strike, is_american)


def smiles_of(rows: pl.DataFrame) -> Smile:
    """Each row's smile; NaN where it has none. Rows with no column `wings` are plain eSSVI."""
    smile = Smile(*(rows[name].cast(pl.Float64).to_numpy() for name in SMILE_COLUMNS))
    return smile.with_wings(Wings.from_text(rows["wings"])) if "wings" in rows.columns else smile


def smiles_at(surfaces: pl.DataFrame, wanted: pl.DataFrame) -> Smile:
    """The smile for each `wanted` row of date, underlying and years; NaN with no surface that day.

    `surfaces` holds vol_surfaces rows of any number of days and underlyings.
    """
    stored = _usable(surfaces)
    if "wings" in stored.columns:  # they take time to read
        stored = stored.join(wanted.select(_DAY), on=_DAY, how="semi", maintain_order="left")
    spans = (
        stored.with_row_index("row")
        .group_by(_DAY)
        .agg(start=pl.col("row").min(), stop=pl.col("row").max() + 1)
    )
    found = wanted.select(_DAY).join(spans, on=_DAY, how="left", maintain_order="left")
    # A day with no surface points at one more row, of NaN.
    smiles = smiles_of(pl.concat([stored, stored.clear(1)]))
    start = found["start"].cast(pl.Int64).fill_null(stored.height).to_numpy()
    stop = found["stop"].cast(pl.Int64).fill_null(stored.height + 1).to_numpy()
    years = _times(wanted["years"].to_numpy())
    later = _bisect(smiles.years, start, stop, years)
    return _between(smiles, np.maximum(later - 1, start), np.minimum(later, stop - 1), years)


def with_status(wanted: pl.DataFrame, surfaces: pl.DataFrame) -> pl.DataFrame:
    """Add spot and status to rows of date, underlying and years, as in vol_surfaces."""
    quoted = pl.col("years").filter(pl.col("status").is_in(["ok", "thin"]))
    days = surfaces.group_by(_DAY).agg(
        pl.col("spot").first(), unquoted=pl.col("status").first(), last_quoted=quoted.max()
    )
    listed = surfaces.select(*_DAY, "years", "status").unique()
    between = (
        pl.when(pl.col("years") < pl.col("last_quoted"))
        .then(pl.lit("interpolated"))
        .when(pl.col("years") > pl.col("last_quoted"))
        .then(pl.lit("extrapolated"))
    )
    return (
        wanted.join(days, on=_DAY, how="left", maintain_order="left")
        .join(listed, on=[*_DAY, "years"], how="left", maintain_order="left")
        .with_columns(status=pl.coalesce("status", between, "unquoted", pl.lit("no_surface")))
        .drop("unquoted", "last_quoted")
    )


def _usable(rows: pl.DataFrame) -> pl.DataFrame:
    needed = [*_DAY, *SMILE_COLUMNS]
    return rows.select(*needed, pl.col("^wings$")).drop_nulls(needed).sort(*_DAY, "years")


def _times(years: ArrayLike) -> Floats:
    times = np.asarray(years, dtype=np.float64)
    if np.any(times < 0):
        raise ValueError(f"years must not be negative, got {np.nanmin(times)}")
    return times


def _bisect(values: Floats, low: Integers, high: Integers, wanted: Floats) -> Integers:
    """`searchsorted`, each element within its own span of `values`."""
    while np.any(is_open := low < high):
        middle = (low + high) // 2
        is_later = is_open & (values[np.minimum(middle, values.size - 1)] < wanted)
        low, high = np.where(is_later, middle + 1, low), np.where(is_later, high, middle)
    return low


def _between(stored: Smile, earlier: Integers, later: Integers, years: Floats) -> Smile:
    """`earlier` and `later` are the same expiry outside the stored ones."""
    before, after = stored.take(earlier), stored.take(later)
    is_outside = earlier == later
    share = np.where(
        is_outside,
        0.0,
        (years - before.years) / np.where(is_outside, 1, after.years - before.years),
    )
    stretch = np.where(is_outside, years / before.years, 1.0)

    def mixed(first: Floats, second: Floats) -> Floats:
        return (1 - share) * first + share * second

    psi = mixed(before.psi, after.psi)
    rho = mixed(before.rho * before.psi, after.rho * after.psi) / np.where(psi == 0, 1, psi)
    rho = np.where(share == 0, before.rho, np.where(share == 1, after.rho, rho))  # to the last bit
    growth = mixed(np.log(before.forward / before.spot), np.log(after.forward / after.spot))
    smile = Smile(
        years=years,
        spot=before.spot,
        forward=before.spot * np.exp(growth * stretch),
        discount=np.exp(mixed(np.log(before.discount), np.log(after.discount)) * stretch),
        theta=mixed(before.theta, after.theta) * stretch,
        rho=rho,
        psi=np.minimum(psi * np.sqrt(stretch), MAX_WING / (1 + np.abs(rho))),
    )
    if before.wings is None or after.wings is None:
        return smile
    # A mixture's price at the money is linear in its weight, and should go with the root of theta.
    low, now, high = np.sqrt([before.theta, smile.theta, after.theta])
    is_between = (share > 0) & (share < 1)
    weight = np.where(is_between, share * (high + low) / np.where(is_between, now + low, 1), share)
    shape = np.array([smile.theta, smile.rho, smile.psi])
    return smile.with_wings(before.wings.mixed(after.wings, weight, shape))
