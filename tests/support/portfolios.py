"""A synthetic market small enough to value by hand, with a pricer that shares no code with ours."""

import datetime as dt
import math
from statistics import NormalDist

import polars as pl

from gregas.quant.markets import B3

RATE = 0.1
N = NormalDist()


def bs(kind, spot, strike, years, vol, rate=RATE):
    sign, discounted = (1 if kind == "call" else -1), strike / (1 + rate) ** years
    deviation = vol * math.sqrt(years)
    d1 = math.log(spot / discounted) / deviation + deviation / 2
    return sign * (spot * N.cdf(sign * d1) - discounted * N.cdf(sign * (d1 - deviation)))


def years(date, expiry):
    return int(B3.business_days(date, expiry)) / 252


def frame(columns, rows):
    dates = {name: pl.Date for name in ("date", "expiry", "ex_date") if name in columns.split()}
    return pl.DataFrame(
        rows, columns.split(), schema_overrides=dates, orient="row", infer_schema_length=None
    )


def book(*rows):
    """Rows of portfolio, ticker, quantity and, if given, date and expiry."""
    full = [
        (name, ticker, float(size), *rest, None, None)[:5] for name, ticker, size, *rest in rows
    ]
    return frame("portfolio ticker quantity date expiry", full)


def closes(**series):
    rows = [(day, name, float(close)) for name, own in series.items() for day, close in own.items()]
    return frame("date ticker close", rows)


def quotes(*rows):
    return frame("date ticker underlying type strike expiry close", rows)


def flat_curve(days, curve="CDI"):
    return frame("date curve business_days rate", [(day, curve, 1, RATE) for day in days])


def february(*days):
    return [dt.date(2022, 2, day) for day in days]
