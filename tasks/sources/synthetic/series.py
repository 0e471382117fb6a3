"""Which option series are listed on each day: expiries, strikes and tickers."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gregas.quant.markets import B3
from gregas.tasks.sources.synthetic.market import YEAR, SyntheticMarket

FRIDAY_EXPIRIES_FROM = np.datetime64("2021-05")
WEEKLY_LIFE_DAYS = 38
# A ticker's digits are its place on the strike ladder, which wraps around at this size.
LADDER = 499
INDEX_RANK = 9


@dataclass(frozen=True)
class Expiries:
    date: np.ndarray
    listed: np.ndarray  # the first day it trades
    week: np.ndarray  # of the month, or 0 for the monthly expiry


def listed_series(market: SyntheticMarket, days: np.ndarray) -> pl.DataFrame:
    """The series that might trade on the sessions numbered `days`: twice as many as will.

    `centrality` is 1 at the money and 0 at the ends of the ladder; `series_id` is the same on
    every day of a series' life.
    """
    is_index = np.arange(len(market.papers)) == market.index
    return pl.concat(
        _ladders(market, days, np.flatnonzero(is_index == on_index), _expiries(market, on_index))
        for on_index in (False, True)
    )


def _expiries(market: SyntheticMarket, on_index: bool) -> Expiries:
    shape = market.shape
    months = np.arange(
        np.datetime64(shape.first, "M"), np.datetime64(shape.last, "M") + shape.months_listed + 1
    )
    starts = months.astype("datetime64[D]")
    weekday = "Wed" if on_index else "Fri"
    if on_index:
        monthly = np.busday_offset(starts + 11, 0, "forward", weekday)
    else:
        monthly = np.where(
            months >= FRIDAY_EXPIRIES_FROM,
            np.busday_offset(starts, 2, "forward", weekday),
            np.busday_offset(starts, 2, "forward", "Mon"),
        )
    weekly = np.arange(np.busday_offset(starts[0], 0, "forward", weekday), starts[-1], 7)
    weekly = weekly[~np.isin(weekly, monthly) & shape.has_weeklies]
    nominal = np.concatenate([monthly, weekly])
    # A holiday moves a Friday expiry back, and any other forward.
    date = np.where(np.is_busday(nominal, "Fri"), B3.shift(nominal, 0), B3.shift(nominal - 1, 1))
    week = (date - date.astype("datetime64[M]")).astype(int) // 7 + 1
    week[: len(monthly)] = 0
    life = np.where(week > 0, WEEKLY_LIFE_DAYS, shape.months_listed * 30)
    # Holidays can push two weeklies into one week of a month, where they would share tickers.
    _, distinct = np.unique(date.astype("datetime64[M]").astype(int) * 6 + week, return_index=True)
    return Expiries(date[distinct], (date - life)[distinct], week[distinct])


def _rows_by_paper(market: SyntheticMarket) -> np.ndarray:
    """Option rows a day: a few giants, then a long tail."""
    shape = market.shape
    ranks = np.arange(len(market.papers)) / shape.activity_decay
    weights = np.exp(-ranks) * (1 + 2.2 * np.exp(-ranks * 11))
    place = min(INDEX_RANK, shape.stocks // 20)
    weights = np.append(np.delete(weights, place), weights[place])
    return shape.options_per_day * weights / weights.sum()


def _expiry_shares(expiries: Expiries, dates: np.ndarray) -> np.ndarray:
    """How a day's rows divide among expiries: most go to the next two monthly ones."""
    ahead = (expiries.date - dates[:, None]).astype(int)
    is_listed = (ahead >= 0) & (expiries.listed <= dates[:, None])
    term = ahead.clip(0)
    monthly = 1 / (1 + (term / 58) ** 6) + 0.13 * np.exp(-term / 170) + 0.006
    weights = is_listed * np.where(expiries.week > 0, 0.2 * np.exp(-term / 14), monthly)
    return weights / weights.sum(axis=1, keepdims=True).clip(1e-9)


def _ladders(
    market: SyntheticMarket, days: np.ndarray, papers: np.ndarray, expiries: Expiries
) -> pl.DataFrame:
    paper_rows = _rows_by_paper(market)
    shares = _expiry_shares(expiries, market.sessions[days])
    rows = shares[:, None, :] * paper_rows[papers][None, :, None]
    at_day, at_paper, at_expiry = np.nonzero(rows >= 0.5)
    day, paper, expiry = days[at_day], papers[at_paper], expiries.date[at_expiry]
    business_days = B3.business_days(market.sessions[day], expiry)
    vol = market.at_the_money_vol(day, paper, business_days.clip(1))

    # Strikes stand on a geometric ladder around the price on the day of listing. Far expiries
    # use every second, fourth or eighth rung, and the rest are added as expiry nears.
    rung = (2.4 / paper_rows.clip(1))[paper].clip(0.003, 0.015)
    half = np.rint((rows[at_day, at_paper, at_expiry] - 1) / 2).clip(0, LADDER // 2).astype(int)
    reach = 2.2 * vol * np.sqrt(business_days / YEAR) + 0.05
    widest = np.minimum(np.minimum(reach / rung, LADDER // 2) / half.clip(1), 0.07 / rung)
    stride = 2 ** np.log2(widest.clip(1)).astype(int)

    # Money per share of the market's first day, which neither dividends nor splits disturb.
    shares_held = market.split.cumprod(axis=0)
    paid = (market.dividend * shares_held).cumsum(axis=0)
    listing = np.searchsorted(market.sessions, expiries.listed[at_expiry])
    base = (market.close * shares_held)[listing, paper]
    paid_since = paid[day, paper] - paid[listing, paper]
    held = shares_held[day, paper]
    money = np.log((market.close[day, paper] * held + paid_since) / base) / rung
    centre = np.rint(money / stride).astype(int)

    width = 2 * half + 1
    cell = np.repeat(np.arange(len(day)), width)
    offset = np.arange(len(cell)) - (np.cumsum(width) - half - 1)[cell]
    place = (centre[cell] + offset) * stride[cell]
    decimals = -2 if market.index in papers else 2
    first_strike = np.round(base[cell] * np.exp(place * rung[cell]), decimals)
    # Tickers come back every year, or every other year when series live longer than one.
    year = expiry.astype("datetime64[Y]").astype(int) % (market.shape.months_listed // 12 + 1)
    number = (place + LADDER // 2) % LADDER + 1 + 500 * year[cell]
    ladder = pl.DataFrame(
        {
            "day": day[cell],
            "paper": paper[cell],
            "expiry": expiry[cell],
            "week": expiries.week[at_expiry][cell],
            "business_days": business_days[cell],
            "at_the_money_vol": vol[cell],
            "number": number,
            "strike": np.round((first_strike - paid_since[cell]) / held[cell], 2),
            "centrality": 1 - (offset / (half[cell] + 0.5)) ** 2,
            "series_id": (expiry.astype(int)[cell] * 1000 + paper[cell]) * 1000 + number,
        }
    ).filter(pl.col("strike") >= 0.05)
    return pl.concat(
        ladder.with_columns(is_call=is_call, series_id=pl.col("series_id") * 2 + int(is_call))
        for is_call in (True, False)
    )
