"""Synthetic chains with a known surface, and a search for arbitrage in any marks."""

import datetime as dt

import numpy as np
import polars as pl

from gregas.quant.markets import B3
from gregas.quant.surface import Smile, smiles_at
from gregas.quant.surface.evidence import daily_evidence
from gregas.quant.surface.fitting import fit_surfaces

DAY = ["date", "underlying"]
EXPIRY = [*DAY, "expiry"]
TODAY = dt.date(2022, 2, 3)
RATE = 0.1
DEVIATIONS = np.linspace(-2, 2, 17)  # of the strikes from the forward
ROUNDING = 1e-10  # of spot or strike

_OPTIONAL = {
    **dict.fromkeys(("close", "bid", "ask", "underlying_price"), pl.Float64),
    **dict.fromkeys(("trades", "quantity"), pl.Int64),
    "style": pl.String,
}
_KEYS = {"date": pl.Date, "underlying": pl.String}
NO_FUTURES = pl.DataFrame(schema=_KEYS | {"expiry": pl.Date, "settlement": pl.Float64})
NO_GARCH = pl.DataFrame(schema=_KEYS | {"vol": pl.Float64, "status": pl.String})


def session(offset):
    return B3.shift(TODAY, offset).item()


def chain(
    date=TODAY,
    vol=0.3,
    rho=-0.3,
    spot=30.0,
    dividend_yield=0.0,
    expiries=(15, 40, 80),
    deviations=DEVIATIONS,
    underlying="AAAA3",
    market=B3,
):
    """European calls and puts whose `close` is their `true` value. Expiries count from TODAY."""
    expiry, away, is_call = (
        each.ravel() for each in np.meshgrid(B3.shift(TODAY, expiries), deviations, [True, False])
    )
    years = market.years(date, expiry)
    theta, discount = vol**2 * years, (1 + RATE) ** -years
    forward = spot * np.exp(-dividend_yield * years) / discount
    smile = Smile(years, spot, forward, discount, theta, rho, 0.8 * np.sqrt(theta))
    strike = np.round(forward * np.exp(away * np.sqrt(theta)), 4)
    columns = {
        "expiry": expiry,
        "type": np.where(is_call, "call", "put"),
        "strike": strike,
        "true": smile.price(is_call, strike),
        "true_vol": smile.vol(strike),
        "true_forward": forward,
    }
    return pl.DataFrame(columns).with_columns(
        date=date,
        underlying=pl.lit(underlying),
        ticker=pl.format("{}{}", "type", "strike"),
        style=pl.lit("european"),
        close="true",
        trades=pl.lit(50, pl.Int64),
        underlying_price=spot,
    )


def closes(dates, close=30.0, log_return=None, ticker="AAAA3"):
    return pl.DataFrame({"date": dates, "close": close, "log_return": log_return}).with_columns(
        pl.col("close", "log_return").cast(pl.Float64),
        ticker=pl.lit(ticker),
        return_status=pl.lit("ok"),
    )


def fit(
    quotes, prices=None, garch=NO_GARCH, futures=NO_FUTURES, vertices=None, days=None, market=B3
):
    """Both steps of the fit, for the days with quotes and any more `days`."""
    absent = {name: kind for name, kind in _OPTIONAL.items() if name not in quotes.columns}
    quotes = quotes.with_columns(pl.lit(None, kind).alias(name) for name, kind in absent.items())
    days = pl.concat([quotes.select(DAY), *([] if days is None else [days.select(DAY)])]).unique()
    prices = closes([TODAY]).clear() if prices is None else prices
    if vertices is None:
        flat = {"curve": pl.lit(market.curves[-1]), "business_days": 1, "rate": RATE}
        vertices = days.select("date").unique().with_columns(**flat)
    evidence = daily_evidence(days, quotes, prices, garch, futures, vertices, market)
    return fit_surfaces(days, evidence, quotes, futures, vertices, market)


def arbitrages(marks, may_exercise=False):
    """How many marks of one day break each rule. American and European series are not told apart,
    but for parity, which is not asked of an option held at its exercise value.

    `may_exercise` is for shares that are hard to borrow. A European call does not cover a sold call
    that is worth exercising, so that sale is then a riskless one only among American calls."""
    marks = marks.drop_nulls("mark").with_columns(
        slack=ROUNDING * pl.max_horizontal("spot", "strike"),
        sign=pl.when(pl.col("type") == "call").then(1).otherwise(-1),
    )
    mark, strike, slack, sign = (pl.col(name) for name in ("mark", "strike", "slack", "sign"))
    parity = pl.col("discount") * (pl.col("forward") - strike)
    european = marks.filter(pl.col("status") != "exercise_value")
    pairs = european.filter(sign=1).join(european.filter(sign=-1), on=[*EXPIRY, "strike"])

    rungs = [*EXPIRY, "type", "ladder"]

    def step(column, by=1, over=rungs):
        return (column.shift(-by) - column).over(over)

    is_exercised = (sign == 1) & (pl.col("status") == "exercise_value")
    ladders = [marks.with_columns(ladder=pl.lit("both"), may_sell=~(is_exercised & may_exercise))]
    if may_exercise:
        ladders.append(marks.with_columns(ladder="style", may_sell=True))
    ladder = pl.concat(ladders).sort(*rungs, "strike", "style")
    may_sell = pl.col("may_sell")
    may_sell_next = may_sell.shift(-1).over(rungs)
    chord = step(mark, 2) * step(strike) / step(strike, 2)
    american = marks.filter(style="american").sort("expiry")
    broken = {
        "parity": pairs.filter((mark - pl.col("mark_right") - parity).abs() > slack),
        "bounds": marks.filter(mark < (sign * parity).clip(0) - slack),
        "exercise": american.filter(mark < sign * (pl.col("spot") - strike) - slack),
        "monotone": ladder.filter(may_sell_next, sign * step(mark) > slack),
        "slope": ladder.filter(may_sell, -sign * step(mark) > step(strike) + slack),
        "convex": ladder.filter(may_sell_next, step(strike, 2) > 0, step(mark) > chord + slack),
        "american_calendar": american.filter(
            sign == 1, step(mark, over=(*DAY, "type", "strike")) < -slack
        ),
    }
    return {name: rows.height for name, rows in broken.items() if rows.height}


def surface_arbitrages(surfaces):
    """How many smiles have a negative butterfly or calendar spread on a wide grid of strikes.

    They are those stored, and others before, between and after them.
    """
    stored = surfaces.drop_nulls("ssvi_theta").select(*DAY, "years")
    wanted = pl.concat(stored.with_columns(pl.col("years") * share) for share in (0.3, 0.9, 1, 3))
    wanted = wanted.sort(*DAY, "years")
    smiles = smiles_at(surfaces, wanted).take(np.s_[:, None])
    is_same_day = ~wanted.select(pl.struct(DAY).is_first_distinct()).to_series().to_numpy()[1:]
    k = np.sinh(np.linspace(-3, 3, 25)) * np.sqrt(smiles.theta)
    earlier = smiles.take(np.s_[:-1]).total_variance(k[1:])
    falls = smiles.total_variance(k)[1:] < earlier * (1 - ROUNDING)
    strikes = np.exp(k)
    calls = smiles.price(True, strikes * smiles.forward) / smiles.forward
    share = np.diff(strikes)[:, :-1] / (strikes[:, 2:] - strikes[:, :-2])
    chords = calls[:, :-2] + share * (calls[:, 2:] - calls[:, :-2])
    broken = {
        "calendar": falls.any(axis=1) & is_same_day,
        "butterfly": ~(calls[:, 1:-1] <= chords + ROUNDING).all(axis=1),
    }
    return {name: int(rows.sum()) for name, rows in broken.items() if rows.any()}
