"""Implied volatility and four Greeks of a million options, against fast-vollib's volatility."""

import numpy as np
from fast_vollib import fast_implied_volatility

from benchmarks.common import Result, medians, require
from gregas.quant import black_scholes
from gregas.quant.implied_vol import implied_vol

COUNT = 1_000_000
MIN_VEGA = 1e-3  # on a spot of 100; below it, a price's last bit is worth more than 1e-11 of vol


def measure() -> list[Result]:
    random = np.random.default_rng(0)
    is_call, spot = random.random(COUNT) < 0.5, np.full(COUNT, 100.0)
    years = np.ceil(np.exp(random.uniform(0, np.log(504), COUNT))) / 252
    vol, rate = random.uniform(0.1, 0.9, COUNT), random.uniform(0.02, 0.15, COUNT)
    strike = spot * np.exp(random.normal(0, 1.2, COUNT) * vol * np.sqrt(years))
    price = black_scholes.price(is_call, spot, strike, years, rate, 0, vol)
    flags = np.where(is_call, "c", "p")

    def ours() -> np.ndarray:
        return implied_vol(is_call, price, spot, strike, years, rate).vol

    def peer() -> np.ndarray:
        arguments = (price, spot, strike, years, rate, flags)
        return fast_implied_volatility(
            *arguments, backend="numba", return_as="numpy", on_error="ignore"
        )

    determined = black_scholes.greeks(is_call, spot, strike, years, rate, 0, vol).vega > MIN_VEGA
    error, peer_error = (np.abs(each() - vol)[determined] for each in (ours, peer))
    require(error.max() < 1e-9, f"our error is {error.max():.1e}")
    require(np.nanmedian(peer_error) < 1e-6, "the peer solves another problem")
    our_time, peer_time = medians(15, ours, peer)
    note = f"largest error {error.max():.0e}; the peer's {np.nanmax(peer_error):.0e}"
    work = "Implied volatility and Greeks, 1 million options"
    return [Result(work, our_time, "fast-vollib on numba, no Greeks", peer_time, 2, note)]
