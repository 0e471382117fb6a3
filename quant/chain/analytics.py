"""From quotes to implied volatilities and Greeks, with a reason wherever one is missing."""

import polars as pl

from gregas.quant.chain.dividend_yields import with_dividend_yields
from gregas.quant.chain.moneyness import moneyness
from gregas.quant.chain.quotes import mid
from gregas.quant.curves import with_rates
from gregas.quant.implied_vol import STATUSES, implied_vol
from gregas.quant.index_scale import has_plausible_strike
from gregas.quant.markets import Market
from gregas.quant.rates import continuous_rate


def with_price(quotes: pl.DataFrame, market: Market, preferred: str = "auto") -> pl.DataFrame:
    """Add `price` and `price_source`: the preferred of close and mid, else the other.

    `quotes` has close, quantity, bid and ask. `preferred` is close, mid, or auto for the market's
    habit. A close with no volume is an earlier day's trade, and a crossed quote has no mid.

    >>> from gregas.quant.markets import B3
    >>> quotes = pl.DataFrame({"close": 1.2, "quantity": [100, 0], "bid": 1.0, "ask": 1.5})
    >>> with_price(quotes, B3).select("price", "price_source").rows()
    [(1.2, 'close'), (1.25, 'mid')]
    """
    preferred = market.usual_price if preferred == "auto" else preferred
    candidates = {
        "close": pl.when(pl.col("quantity").fill_null(1) > 0).then("close"),
        "mid": mid(),
    }
    order = sorted(candidates, key=lambda name: name != preferred)
    return quotes.with_columns(
        price=pl.coalesce(candidates[name] for name in order),
        price_source=pl.coalesce(
            pl.when(candidates[name].is_not_null()).then(pl.lit(name)) for name in order
        ),
    )


def with_terms(contracts: pl.DataFrame, vertices: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Add business_days, years, curve and the annual rate to rows with a date and an expiry.

    `vertices` has date, curve, business_days and rate. With no curve, the last two added are null.
    """
    terms = contracts.select("date", "expiry").unique()
    terms = terms.with_columns(
        business_days=pl.Series(market.business_days(terms["date"], terms["expiry"])),
        years=pl.Series(market.years(terms["date"], terms["expiry"])),
    )
    return contracts.join(
        with_rates(terms, vertices, market),
        on=["date", "expiry"],
        how="left",
        maintain_order="left",
    )


def option_analytics(
    quotes: pl.DataFrame,
    closes: pl.DataFrame,
    vertices: pl.DataFrame,
    futures: pl.DataFrame,
    market: Market,
    *,
    price: str = "auto",
    implies_yield: bool = False,
    min_trades: int = 5,
) -> pl.DataFrame:
    """One row of the option_analytics table for each quote.

    Args:
        quotes: date, underlying, expiry, type, style, strike, close, bid, ask, quantity, trades
            and underlying_price, which may be null.
        closes: date, ticker and close, for the spot where there is no underlying_price.
        vertices: date, curve, business_days and the annual rate.
        futures: date, underlying, expiry and settlement, for dividend yields.
        price: The one preferred, as in `with_price`.
        implies_yield: Without it, the yield is zero where strikes are protected from dividends.
        min_trades: With fewer, a quote is thin and gets no VaR.

    Returns:
        `quotes` with the columns of `with_price` and `with_terms`, and spot, dividend_yield,
        yield_source, implied_vol, delta, gamma, vega, theta, moneyness, is_american_put,
        iv_status, quote_status and var_status.
    """
    spots = closes.select("date", underlying="ticker", spot="close")
    options = (
        with_terms(with_price(quotes, market, price), vertices, market)
        .join(spots, on=["date", "underlying"], how="left", maintain_order="left")
        .with_columns(spot=pl.coalesce("underlying_price", "spot"))
    )
    if market.protects_dividends and not implies_yield:
        options = options.with_columns(dividend_yield=0.0, yield_source=pl.lit("zero"))
    else:
        carry = with_terms(futures, vertices, market).join(spots, on=["date", "underlying"])
        options = with_dividend_yields(options, carry)
    return _with_implied_vol(options, market).with_columns(
        moneyness=moneyness(),
        is_american_put=(pl.col("type") == "put") & (pl.col("style") == "american"),
        quote_status=_quote_status(min_trades),
        var_status=pl.when(pl.col("iv_status") != "ok")
        .then("iv_status")
        .when(pl.col("trades") < min_trades)
        .then(pl.lit("too_few_trades"))
        .otherwise(pl.lit("eligible")),
    )


def _with_implied_vol(options: pl.DataFrame, market: Market) -> pl.DataFrame:
    is_misscaled = ~has_plausible_strike(market)
    implied = implied_vol(
        (options["type"] == "call").to_numpy(),
        options.select(pl.when(~is_misscaled).then("price")).to_series().to_numpy(),
        options["spot"].to_numpy(),
        options["strike"].to_numpy(),
        options["years"].to_numpy(),
        continuous_rate(options["rate"]),
        options["dividend_yield"].to_numpy(),
    )
    names = ("implied_vol", "delta", "gamma", "vega", "theta")
    missing = (
        pl.when(pl.col(name).is_null()).then(pl.lit(f"no_{name}"))
        for name in ("price", "spot", "rate", "dividend_yield")
    )
    return options.with_columns(
        *(
            pl.Series(name, each, nan_to_null=True)
            for name, each in zip(names, implied[:-1], strict=True)
        ),
        iv_status=pl.coalesce(
            pl.when(pl.col("years") <= 0).then(pl.lit("expired")),
            *missing,
            pl.when(is_misscaled).then(pl.lit("implausible_strike")),
            pl.Series(STATUSES).gather(implied.status),
        ),
    )


def _quote_status(min_trades: int) -> pl.Expr:
    close = pl.col("close")
    return (
        pl.when(close.is_null() | (pl.col("quantity") == 0))
        .then(pl.lit("not_traded"))
        .when((close < pl.col("bid")) | ((close > pl.col("ask")) & (pl.col("ask") > 0)))
        .then(pl.lit("stale"))
        .when(pl.col("trades") < min_trades)
        .then(pl.lit("thin"))
        .otherwise(pl.lit("ok"))
    )
