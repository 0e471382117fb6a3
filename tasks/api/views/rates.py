"""One market's interest rates on a date, beside those of about a month before."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import polars as pl

from gregas.quant.curves import flat_forward
from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.tasks.api.views.as_of import AsOf

_TERMS = (21, 63, 126, 252, 504, 1260, 2520)  # business days
_EARLIER = dt.timedelta(days=28)


@dataclass(frozen=True)
class Curve:
    """One named curve on one date. Between vertices the forward rate is flat."""

    name: str
    date: dt.date
    vertices: pl.DataFrame  # business_days, years and rate

    def rate(self, business_days: int) -> float | None:
        """The annual rate to that term; None beyond the last vertex."""
        knots = self.vertices["business_days"]
        if business_days > knots[-1]:
            return None
        return float(flat_forward(knots, self.vertices["rate"], [business_days])[0])

    def line(self) -> pl.DataFrame:
        """`years` and `rate` at every vertex and closely between them, for a chart."""
        knots = self.vertices["business_days"]
        days = np.union1d(knots, np.linspace(knots[0], knots[-1], 200))
        rates = flat_forward(knots, self.vertices["rate"], days)
        return pl.DataFrame({"years": days / SESSIONS_PER_YEAR, "rate": rates})


@dataclass(frozen=True)
class Rates:
    market: str
    latest: Curve
    earlier: Curve | None  # four weeks before the latest, or else the oldest
    short_rates: pl.DataFrame | None  # date and rate, where no term structure is loaded

    def at_fixed_terms(self) -> pl.DataFrame:
        """From a month to ten years, as far as the curve goes: each rate, and its change."""
        rows = [
            (days, rate, self.earlier and self.earlier.rate(days))
            for days in _TERMS
            if (rate := self.latest.rate(days)) is not None
        ]
        schema = {"business_days": pl.Int64, "rate": pl.Float64, "earlier_rate": pl.Float64}
        return pl.DataFrame(rows, schema, orient="row").with_columns(
            change_bp=1e4 * (pl.col("rate") - pl.col("earlier_rate"))
        )


def rates_of(as_of: AsOf, market: Market) -> Rates | None:
    """None if the market has no rates in the year to the date."""
    vertices = as_of.rows(
        "FROM curve_vertices WHERE market = $market AND date BETWEEN $since AND $date "
        "AND list_contains($curves, curve) "
        "ORDER BY date, list_position($curves, curve) DESC, business_days",
        market=market.name,
        curves=list(market.curves),
    )
    if vertices.is_empty():
        return None
    curves = vertices.filter(pl.len().over("date", "curve") > 1)
    if curves.is_empty():
        latest = _last_curve(vertices)
        history = vertices.filter(curve=latest.name).select("date", "rate")
        return Rates(market.name, latest, None, history)
    latest, date = _last_curve(curves), pl.col("date")
    before = curves.filter(date <= latest.date - _EARLIER)
    if before.is_empty():
        before = curves.filter(date < latest.date).filter(date == date.min())
    return Rates(market.name, latest, None if before.is_empty() else _last_curve(before), None)


def _last_curve(vertices: pl.DataFrame) -> Curve:
    """`vertices` ends with its latest date's preferred curve."""
    name, date = vertices["curve"][-1], vertices["date"][-1]
    rows = vertices.filter(date=date, curve=name)
    years = rows["business_days"] / SESSIONS_PER_YEAR
    return Curve(name, date, rows.select("business_days", years.alias("years"), "rate"))
