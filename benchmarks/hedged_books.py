"""Random books of shares, outright and hedged, and the backtest of their `calibrated` VaR.

    gregas load ../shared/data/b3-market
    gregas run --offline --stage garch_vols
    python benchmarks/hedged_books.py

The peer rescales each share by its own GARCH forecast. Every book is set back to its weights at
each close. The shares have no long history of options, so a covered call is sold 3% out of the
money, a month before its expiry, at a volatility of 35% that never moves.
"""

import argparse

import numpy as np
import polars as pl

from gregas.quant import black_scholes
from gregas.quant.factors import MarketHistory, PastRows
from gregas.quant.markets import B3, SESSIONS_PER_YEAR
from gregas.quant.measures.tails import rank_weights
from gregas.quant.shocks import Exposure
from gregas.quant.shocks.rescaled import Scenarios
from gregas.quant.surface.surface import SMILE_COLUMNS
from gregas.tasks.home import Home
from gregas.tasks.warehouse.published import connect

FAMILIES = ("long", "pairs", "long and short", "index-hedged", "covered calls")
BOOKS, WINDOW, LEVELS = 60, 500, (0.95, 0.99)
FIRST_DAY = 770  # sessions into the history: a year for the first GARCH fit, and then a window
STRIKE, CALL_VOL, CALL_SESSIONS = 1.03, 0.35, 21


def share_history(prices: pl.DataFrame, garch_vols: pl.DataFrame) -> MarketHistory:
    dated = {"date": pl.Date}
    surfaces = dated | {"underlying": pl.String, "expiry": pl.Date, "status": pl.String}
    surfaces |= dict.fromkeys(SMILE_COLUMNS, pl.Float64)
    rows = PastRows(
        B3, prices, garch_vols, pl.DataFrame(schema=surfaces), pl.DataFrame(schema=dated)
    )
    return MarketHistory(rows, prices["date"].min(), prices["date"].max())


def random_books(shares: int) -> np.ndarray:
    """Weights by book: of the index, of each share, and of a call on each of those."""
    random, books = np.random.default_rng(23), []
    for family in FAMILIES:
        for _ in range(BOOKS):
            held, calls = np.zeros((2, shares + 1))
            count = 2 if family == "pairs" else 2 * random.integers(2, 7)
            chosen = 1 + random.choice(shares, count, replace=False)
            held[chosen] = 1 / count
            if family in ("pairs", "long and short"):
                held[chosen[::2]] *= -1
            held[0] = -1.0 if family == "index-hedged" else 0.0
            if family == "covered calls":
                calls = -held
            books.append(np.append(held, calls))
    return np.array(books).T


def losses(returns: np.ndarray, books: np.ndarray) -> np.ndarray:
    def call(spot, sessions):
        years = sessions / SESSIONS_PER_YEAR
        return black_scholes.price(True, spot, STRIKE, years, 0.0, 0.0, CALL_VOL)

    growth = np.exp(returns)
    gains = np.hstack([growth - 1, call(growth, CALL_SESSIONS - 1) - call(1.0, CALL_SESSIONS)])
    return -gains @ books


def values_at_risk(scenarios: np.ndarray) -> np.ndarray:
    """Levels by books."""
    known = scenarios[~np.isnan(scenarios).any(axis=1)]
    weights = rank_weights(len(known), LEVELS, True)[:, 0]
    return weights @ -np.sort(-known.T, axis=1)[:, : weights.shape[1]].T


def scores(prices: pl.DataFrame, garch_vols: pl.DataFrame) -> pl.DataFrame:
    history = share_history(prices, garch_vols)
    counts = prices.group_by("ticker").len().filter(pl.col("len") > 2 * WINDOW)
    names = [B3.index, *sorted(set(counts["ticker"]) - {B3.index})]
    books, found = random_books(len(names) - 1), []
    past = [np.column_stack(each) for each in zip(*map(history.spot, names), strict=True)]
    returns, standardised, vols = past[:3]
    for day in range(FIRST_DAY, history.sessions.size - 1):
        scenarios = Scenarios(history, history.sessions[day], WINDOW, True)
        ours = np.hstack([scenarios.spot(Exposure(it, np.arange(1))).values for it in names])
        theirs = standardised[day - WINDOW + 1 : day + 1] * vols[day] / SESSIONS_PER_YEAR**0.5
        theirs = np.where(np.isnan(theirs), ours, theirs)
        # A book is tested only while all that it holds has a GARCH forecast and a true return.
        is_out = np.isnan(returns[day + 1] + vols[day]) @ (books[: len(names)] != 0)
        lost = np.where(is_out, np.nan, losses(np.nan_to_num(returns[day + 1]), books))
        found.append([lost - values_at_risk(losses(each, books)) for each in (ours, theirs)])
    # Days, methods, levels, families, books.
    excess = np.array(found).reshape(len(found), 2, len(LEVELS), len(FAMILIES), BOOKS)
    is_exception = np.where(np.isnan(excess), np.nan, excess > 0)
    tails = 1 - np.array(LEVELS)[:, None, None]
    rates, quantile_losses = (
        np.nanmean(each, axis=(0, -1)) for each in (is_exception, (is_exception - tails) * excess)
    )
    return pl.DataFrame(
        {
            "confidence": np.repeat(LEVELS, len(FAMILIES)),
            "family": FAMILIES * len(LEVELS),
            "exceptions_pct": 100 * rates[0].ravel(),
            "peer_pct": 100 * rates[1].ravel(),
            "quantile_loss_ratio": (quantile_losses[0] / quantile_losses[1]).ravel(),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--home")
    with connect(Home.find(parser.parse_args().home)) as connection:
        prices, vols = (connection.sql(f"FROM {it}").pl() for it in ("prices", "garch_vols"))
    with pl.Config(tbl_rows=-1, float_precision=3):
        print(scores(prices, vols))


if __name__ == "__main__":
    main()
