"""Underlyings, their prices, dividends and splits, and interest rates."""

from dataclasses import dataclass
from string import ascii_uppercase

import numpy as np

from gregas.quant.markets import B3, SESSIONS_PER_YEAR
from gregas.tasks.sources.synthetic.shapes import MarketShape

YEAR = SESSIONS_PER_YEAR
# GJR-GARCH with Student shocks.
ALPHA, GAMMA, BETA, TAIL_DEGREES = 0.05, 0.07, 0.89, 6
PERSISTENCE = ALPHA + GAMMA / 2 + BETA
DRIFT = 0.12 / YEAR
# Implied over forecast volatility: what the seller of an option earns on average.
VOL_PREMIUM = 1.08
RATE_MEETING_SESSIONS = 31


@dataclass(frozen=True)
class Paper:
    """A listed share, or the index."""

    root: str
    ticker: str
    name: str
    share_class: str
    isin: str


INDEX = Paper("IBOV", "IBOV", "IBOVESPA", "IBO", "BRIBOVINDM18")


def invent_paper(number: int) -> Paper:
    """ZZAA3, ZZBB4, ZZCC3 and so on: B3's pattern, with roots that name no company."""
    block, place = divmod(number, 26 * 26)
    letters = ascii_uppercase[place % 26] + ascii_uppercase[(place + place // 26) % 26]
    root = "Z" + ascii_uppercase[25 - block] + letters
    digit, share_class, code = ("4", "PN", "NPR") if number % 2 else ("3", "ON", "NOR")
    return Paper(root, root + digit, f"SYN {root} S/A", share_class, f"BR{root}AC{code}0")


@dataclass(frozen=True)
class SyntheticMarket:
    """Two-dimensional arrays have a row per session and a column per paper; the index is last."""

    shape: MarketShape
    sessions: np.ndarray
    papers: list[Paper]
    close: np.ndarray
    dividend: np.ndarray  # cash per share, on the ex-date
    split: np.ndarray  # new shares per old, on the ex-date
    variance: np.ndarray  # of the next day's return
    long_variance: np.ndarray  # by paper
    vol_markup: np.ndarray  # implied over forecast volatility
    cdi: np.ndarray
    curve_slope: np.ndarray

    @property
    def index(self) -> int:
        return len(self.papers) - 1

    def rate(self, day: np.ndarray | int, business_days: np.ndarray) -> np.ndarray:
        """The DI curve of session number `day`, compounded on 252 days."""
        return self.cdi[day] - self.curve_slope[day] * np.expm1(-(business_days - 1) / YEAR)

    def at_the_money_vol(self, day: np.ndarray, paper: np.ndarray, days: np.ndarray) -> np.ndarray:
        """The marked-up GARCH forecast for the next `days` sessions, annualised."""
        weight = (1 - PERSISTENCE**days) / (days * (1 - PERSISTENCE))
        variance = weight * self.variance[day, paper] + (1 - weight) * self.long_variance[paper]
        return np.sqrt(variance * YEAR) * self.vol_markup[day, paper]


def simulate(shape: MarketShape) -> SyntheticMarket:
    sessions = B3.sessions(shape.history_first, shape.last)
    if not len(sessions):
        raise ValueError(f"B3 has no session from {shape.history_first} to {shape.last}")
    rng = np.random.default_rng(shape.seed)
    papers = [*map(invent_paper, range(shape.stocks)), INDEX]
    long_variance = np.append(rng.uniform(0.25, 0.42, shape.stocks), 0.19) ** 2 / YEAR
    returns, variance = _garch_returns(rng, len(sessions), long_variance)
    payout = _payouts(rng, len(sessions), shape.stocks)
    split = _splits(rng, sessions, shape)
    payout[split != 1] = 0
    close, dividend = _closes(rng, returns, payout, split)
    mood = mean_reverting(rng, (len(sessions), len(papers)), 0.95, 0.05)
    policy = 0.11 + mean_reverting(rng, (len(sessions),), 0.998, 0.015)
    meetings = np.arange(len(sessions)) // RATE_MEETING_SESSIONS * RATE_MEETING_SESSIONS
    return SyntheticMarket(
        shape=shape,
        sessions=sessions,
        papers=papers,
        close=close,
        dividend=dividend,
        split=split,
        variance=variance,
        long_variance=long_variance,
        vol_markup=VOL_PREMIUM * np.exp(mood + mood[:, -1:]),
        cdi=np.round(np.round(policy[meetings] / 0.0025) * 0.0025 - 0.001, 4),
        curve_slope=0.004 + mean_reverting(rng, (len(sessions),), 0.99, 0.005),
    )


def _garch_returns(
    rng: np.random.Generator, days: int, long_variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Log returns that share the index's shock, and each day's variance forecast."""
    count = len(long_variance)
    own = rng.standard_t(TAIL_DEGREES, (days, count)) * np.sqrt(1 - 2 / TAIL_DEGREES)
    own = own.clip(-7, 7)
    loading = np.append(rng.uniform(0.45, 0.75, count - 1), 1.0)
    shocks = loading * own[:, -1:] + np.sqrt(1 - loading**2) * own
    returns, forecasts = np.empty((2, days, count))
    variance = long_variance
    for day, shock in enumerate(shocks):
        returns[day] = DRIFT - variance / 2 + np.sqrt(variance) * shock
        news = (ALPHA + GAMMA * (shock < 0)) * shock**2
        variance = long_variance * (1 - PERSISTENCE) + (news + BETA) * variance
        forecasts[day] = variance
    return returns, forecasts


def mean_reverting(
    rng: np.random.Generator, size: tuple[int, ...], memory: float, deviation: float
) -> np.ndarray:
    path = rng.normal(0, deviation, size)
    for day in range(1, len(path)):
        path[day] = memory * path[day - 1] + np.sqrt(1 - memory**2) * path[day]
    return path


def _payouts(rng: np.random.Generator, days: int, stocks: int) -> np.ndarray:
    """Dividends as a fraction of the price: quarterly or twice a year; one stock in four, never."""
    payout = np.zeros((days, stocks + 1))
    for stock in range(stocks):
        if stock % 4 != 3:
            period = YEAR // (2 if stock % 2 else 4)
            ex_days = np.arange(rng.integers(5, period), days, period)
            payout[ex_days, stock] = rng.uniform(0.008, 0.025, len(ex_days))
    return payout


def _splits(rng: np.random.Generator, sessions: np.ndarray, shape: MarketShape) -> np.ndarray:
    """One stock in thirty, the first included, splits in two while options trade."""
    split = np.ones((len(sessions), shape.stocks + 1))
    start = max(1, int(np.searchsorted(sessions, np.datetime64(shape.first))))
    if start < len(sessions):
        for stock in range(0, shape.stocks, 30):
            split[start + int(rng.uniform(0.3, 0.7) * (len(sessions) - start)), stock] = 2
    return split


def _closes(
    rng: np.random.Generator, returns: np.ndarray, payout: np.ndarray, split: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Unadjusted closes, and dividends in an even number of cents so that they can be halved."""
    close, dividend = np.empty((2, *returns.shape))
    price = np.append(rng.uniform(20, 60, returns.shape[1] - 1) * split.prod(axis=0)[:-1], 110_000)
    for day, log_return in enumerate(returns):
        dividend[day] = np.round(price * payout[day] / 2, 2) * 2
        price = (price - dividend[day]) * np.exp(log_return) / split[day]
        close[day] = price
    return np.round(close, 2).clip(0.01), dividend
