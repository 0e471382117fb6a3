"""Esscher results for whole frames of options and of futures.

No theta is implied by a price outside the payoffs that the window's returns can produce. Near that
limit, as for a one-cent option, one tick of price changes the implied theta a lot.
"""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from gregas.quant import black_scholes
from gregas.quant.esscher.chain import IMPLIED_STATUSES, MEASURES, STATISTICS, unpriced
from gregas.quant.esscher.history import History
from gregas.quant.esscher.pricing import Method, expect_chain
from gregas.quant.implied_vol import implied_vol
from gregas.quant.rates import continuous_rate, continuous_rate_expr
from gregas.quant.support.arrays import Floats
from gregas.quant.support.threads import in_slices

_EXPIRY = ["underlying", "date", "expiry"]
_EXPIRIES_PER_SLICE = 128
_MIN_TIME_VALUE = 1e-9  # of spot; a smaller one is too near rounding error to have a volatility
_EXPIRY_RESULTS = {
    "status": pl.String,
    "observations": pl.Int64,
    "possible_splits": pl.Int64,
    "daily_deviation": pl.Float64,
    "esscher_theta": pl.Float64,
    "theta_standard_error": pl.Float64,
    "effective_paths": pl.Float64,
}


class Tables(NamedTuple):
    options: pl.DataFrame
    expiries: pl.DataFrame
    distributions: pl.DataFrame


def price_options(options: pl.DataFrame, history: History, method: Method) -> Tables:
    """Price options. Each keeps its row, with a status.

    Rows have date, ticker, expiry, underlying, type, strike, price, spot, business_days, years,
    rate (annual) and dividend_yield (continuous). They gain status, esscher_price, standard_error,
    esscher_vol, implied_esscher_theta, implied_status, window_vol and black_scholes_price. The
    other two frames are shaped like esscher_expiries and esscher_distributions.
    """
    discount = (-continuous_rate_expr() * pl.col("years")).exp()
    options, expiries, statistics = _evaluate(
        options.with_columns(
            is_call=pl.col("type") == "call",
            unit=pl.col("spot") * discount,
            growth=_growth(),
            missing=_first_missing("rate", "dividend_yield"),
        ),
        history,
        method,
    )
    is_call, spot, strike, years, dividend_yield, vol, price = (
        options[name].to_numpy()
        for name in (
            *("is_call", "spot", "strike", "years"),
            *("dividend_yield", "window_vol", "esscher_price"),
        )
    )
    terms = (spot, strike, years, continuous_rate(options["rate"]), dividend_yield)
    time_value = price - black_scholes.price(is_call, *terms, 0.0)
    smile = implied_vol(
        is_call, np.where(time_value > _MIN_TIME_VALUE * spot, price, np.nan), *terms
    )
    options = options.with_columns(
        black_scholes_price=pl.Series(black_scholes.price(is_call, *terms, vol), nan_to_null=True),
        esscher_vol=pl.Series(smile.vol, nan_to_null=True),
    )
    return Tables(options, expiries, _distributions(expiries, statistics))


def price_futures(futures: pl.DataFrame, history: History, method: Method) -> pl.DataFrame:
    """Price futures as calls struck at zero, undiscounted.

    Rows have date, ticker, underlying, expiry, settlement, spot, business_days, years, rate and
    dividend_yield. The implied theta needs neither the rate nor the yield. They gain status,
    esscher_price, standard_error, esscher_theta, implied_esscher_theta and implied_status.
    """
    missing = _first_missing("rate", "dividend_yield")
    priced, expiries, _ = _evaluate(
        futures.with_columns(
            is_call=True,
            strike=0.0,
            price="settlement",
            unit="spot",
            growth=_growth().fill_null(0.0),
            missing=pl.lit(None, pl.String),
        ),
        history,
        method,
    )
    lacks_forward = missing.is_not_null() & (pl.col("implied_status") != "no_model")
    return priced.join(
        expiries.select(*_EXPIRY, "esscher_theta"), on=_EXPIRY, maintain_order="left"
    ).with_columns(
        pl.when(missing.is_null()).then(pl.col("esscher_price", "esscher_theta")),
        status=pl.when(lacks_forward).then(missing).otherwise("status"),
    )


def _growth() -> pl.Expr:
    return (continuous_rate_expr() - pl.col("dividend_yield")) * pl.col("years")


def _first_missing(*names: str) -> pl.Expr:
    return pl.coalesce(pl.when(pl.col(name).is_null()).then(pl.lit(f"no_{name}")) for name in names)


def _evaluate(
    contracts: pl.DataFrame, history: History, method: Method
) -> tuple[pl.DataFrame, pl.DataFrame, Floats]:
    """The contracts with their results, their expiries, and each expiry's distributions.

    `unit` is the price of an expected payoff equal to spot, and `missing` the reason, if any,
    why an expiry has no `growth`.
    """
    contracts = contracts.sort(*_EXPIRY, "ticker")
    expiries = contracts.group_by(_EXPIRY, maintain_order=True).agg(
        pl.col("business_days", "growth", "missing", "years").first(), size=pl.len()
    )
    sizes = expiries["size"].to_numpy().astype(np.int64)
    is_call = contracts["is_call"].to_numpy(writable=True)
    # In numpy: polars divides by a constant column through its reciprocal, which would make the
    # last bit depend on the batch.
    strike, spot, price, unit = (
        contracts[name].cast(pl.Float64).to_numpy() for name in ("strike", "spot", "price", "unit")
    )
    # A row with no spot is carried along as one struck at spot, and its results are dropped.
    strikes, targets = np.where(np.isnan(spot), 1.0, strike / spot), price / unit
    payoffs, errors, implied = np.full((3, contracts.height), math.nan)
    codes = np.empty(contracts.height, np.int8)
    statistics = np.empty((expiries.height, len(MEASURES), len(STATISTICS)))
    results: list[tuple] = [()] * expiries.height
    rows = expiries.with_columns(stop=pl.Series(sizes.cumsum())).drop("years").with_row_index()

    def evaluate(part: slice) -> None:
        day = None
        for i, name, date, expiry, steps, growth, missing, size, stop in rows[part].iter_rows():
            if day != (name, date):
                day, window = (name, date), history.window(name, date)
            own = slice(stop - size, stop)
            status = "expired" if steps <= 0 else missing or window.status
            if status == "ok":
                chain = expect_chain(
                    *(window.sample(steps), steps, growth),
                    *(is_call[own], strikes[own], targets[own]),
                    method,
                    key=f"{name} {date} {expiry}",
                )
            else:
                chain = unpriced(status, size)
            payoffs[own], implied[own] = chain.prices, chain.implied_thetas
            codes[own], statistics[i] = chain.implied_statuses, chain.distributions
            if chain.standard_errors is not None:
                errors[own] = chain.standard_errors
            results[i] = (
                *(chain.status, window.observations, window.possible_splits, window.deviation),
                *(chain.theta, chain.theta_standard_error, chain.effective_paths),
            )

    in_slices(evaluate, expiries.height, _EXPIRIES_PER_SLICE)
    expiries = (
        expiries.hstack(pl.DataFrame(results, schema=_EXPIRY_RESULTS, orient="row"))
        .with_columns(
            engine=pl.lit(method.engine),
            variant=pl.lit(method.variant),
            window_vol=pl.when(pl.col("business_days") > 0).then(
                pl.col("daily_deviation") * (pl.col("business_days") / pl.col("years")).sqrt()
            ),
        )
        .fill_nan(None)
    )
    of_expiry = expiries.select("status", "window_vol")[np.repeat(np.arange(sizes.size), sizes)]
    has_spot = pl.col("spot").is_not_null()
    contracts = contracts.hstack(of_expiry).with_columns(
        status=pl.when(has_spot).then("status").otherwise(pl.lit("no_spot")),
        esscher_price=pl.col("unit") * pl.Series(payoffs, nan_to_null=True),
        standard_error=pl.col("unit") * pl.Series(errors, nan_to_null=True),
        implied_esscher_theta=pl.Series(implied, nan_to_null=True),
        implied_status=pl.when(has_spot)
        .then(pl.Series(IMPLIED_STATUSES).gather(codes))
        .otherwise(pl.lit("no_model")),
    )
    return contracts, expiries, statistics


def _distributions(expiries: pl.DataFrame, statistics: Floats) -> pl.DataFrame:
    return pl.concat(
        expiries.select(*_EXPIRY, measure=pl.lit(measure))
        .with_columns(
            pl.Series(name, statistics[:, row, column]) for column, name in enumerate(STATISTICS)
        )
        .filter(pl.col("mean").is_not_nan())
        for row, measure in enumerate(MEASURES)
    )
