"""What each quote can tell: its prices in units of spot, and the variance of their errors.

A last trade was made some time before the close: with n trades, 1 / (n + 1) of the session on
average. Its error has a part in volatility and a part in delta times the spot's move since. A mid
is as of the close, and is as good as its spread is tight.
"""

import polars as pl

from gregas.quant.chain.quotes import is_two_sided, mid

_CENT = 0.01
_USUAL_TRADES = 1.5  # where the count is unknown
_LEAST_NOISE = 5e-5  # of spot
_TRADE_VOL_NOISE, _BOOK_VOL_NOISE = 0.03, 0.015  # of the time value
_PRICE_NOISE = 0.0
_WING_NOISE = 0.03
_SESSION_SHARE = 0.35  # of a day's variance, in a session and not along its trend
_TRADE_LAG, _BOOK_LAG = (
    0.005,
    0.002,
)  # of a day's variance, between even the last price and the close
_SPREAD_NOISE = 0.3  # of the spread; a price anywhere within it has 0.29


def ratio(top: pl.Expr, bottom: pl.Expr | float) -> pl.Expr:
    """polars divides by a constant column through its reciprocal, so the last bit of a plain
    quotient depends on what else is in the batch."""
    return top * (1 / bottom)


def traded_close() -> pl.Expr:
    """A close with no volume is an earlier day's trade."""
    is_traded = (pl.col("quantity").fill_null(1) > 0) & (pl.col("trades").fill_null(1) > 0)
    return pl.when(is_traded, pl.col("close") > 0).then("close")


def observations(quotes: pl.DataFrame) -> pl.DataFrame:
    """The solver's record for each quote. A noise is a variance, and a missing price is NaN.

    `quotes` has type, style, strike, close, bid, ask, trades, quantity, discount, its own spot,
    and day_variance: that of the day's log return.
    """
    per_spot, close = 1 / pl.col("spot"), traded_close()
    cents = ratio(pl.coalesce(close, "ask"), _CENT)
    tick = pl.when((cents - cents.round()).abs() < 1e-6).then(_CENT).otherwise(0.0)
    age = 1 / (pl.col("trades").fill_null(_USUAL_TRADES) + 1)
    strike = pl.col("strike") * pl.col("discount") * per_spot
    spread = pl.when(is_two_sided()).then(pl.col("ask") - pl.col("bid"))
    is_american_put = (pl.col("type") == "put") & (pl.col("style") == "american")
    return quotes.select(
        sign=pl.when(pl.col("type") == "call").then(1.0).otherwise(-1.0),
        strike=strike,
        log_strike=strike.log(),
        close=close * per_spot,
        mid=mid() * per_spot,
        age=age,
        is_least_price=(close <= tick).fill_null(False),
        tick_noise=(tick * per_spot / 2) ** 2,
        trade_noise=_LEAST_NOISE**2,
        trade_move=pl.col("day_variance") * (_SESSION_SHARE * age + _TRADE_LAG),
        trade_share=_TRADE_VOL_NOISE**2,
        wing_share=_WING_NOISE**2,
        price_share=_PRICE_NOISE**2,
        book_noise=(_SPREAD_NOISE * spread * per_spot) ** 2 + _LEAST_NOISE**2,
        book_move=pl.col("day_variance") * _BOOK_LAG,
        book_share=_BOOK_VOL_NOISE**2,
        # Early exercise is worth at most the interest on the strike.
        exercise_noise=pl.when(is_american_put).then(1 - pl.col("discount")).otherwise(0.0),
    )
