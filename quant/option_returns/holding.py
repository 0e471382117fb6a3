"""What an option bought at the start of a week has returned at its end, under each rule.

`total_loss` is not Lemos's rule. She assigns -100% to a bucket that had no quote, not to an option
that was held. Her worst reported return is -88.98%, so she seems to have left such weeks out, as we
do. She uses settlement prices and three-month Libor, and we use each market's prices and curve.
"""

import polars as pl

from gregas.quant import black_scholes
from gregas.quant.chain.moneyness import moneyness
from gregas.quant.chain.quotes import is_two_sided
from gregas.quant.chain.smile import with_smile_vol
from gregas.quant.markets import Market
from gregas.quant.rates import continuous_rate_expr

# None is Lemos's. She states -100% for a bucket with no quote, not for an option that was held.
RULES = ("drop", "smile", "total_loss")
RETURN_COLUMNS = tuple(f"{rule}_{costs}" for rule in RULES for costs in ("gross", "net"))

# An adjusted strike is rounded, and falls by a dividend net of any tax withheld.
_STRIKE_TOLERANCE = 0.01


def hold(chosen: pl.DataFrame, chains: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Add the week's outcome to options chosen at its start: `status` and RETURN_COLUMNS.

    `chosen` has the start's rows of `chains` (shaped like option_analytics), with the week's
    start_date, date (its end), dividend, split_factor and underlying_status. Also adds elasticity,
    risk_free_return and underlying_return. Returns are simple and decimal. The status is

    - ok: priced at both ends;
    - missing_price: the day has quotes on the underlying, but no price for this option. Only here
      do the rules differ: drop has no return, smile uses the model's mark, total_loss is -100%;
    - no_data: the day has no priced option on the underlying. No rule gives a return;
    - contract_changed: a split, or a strike move that no known event explains, leaves it unclear
      what is held. No rule gives a return.
    """
    starts = chosen.rename({name: f"start_{name}" for name in ("price", "spot", "bid", "ask")})
    ends = chains.select(
        "underlying",
        "date",
        "ticker",
        "expiry",
        pl.col("strike", "price", "bid", "ask").name.prefix("end_"),
    )
    days = (
        chains.drop_nulls("price")
        .group_by("underlying", "date")
        .agg(end_spot=pl.col("spot").median(), has_data=pl.lit(True))
    )
    held = (
        starts.join(ends, on=["underlying", "date", "ticker", "expiry"], how="left")
        .join(days, on=["underlying", "date"], how="left")
        .with_columns(status=_status(market))
    )
    held = _with_smile_price(held, chains, market)
    years = pl.Series(market.years(held["start_date"], held["date"]))
    elasticity = pl.col("delta") * pl.col("start_spot") / pl.col("start_price")
    worth = pl.col("end_spot") * pl.col("split_factor") + pl.col("dividend")
    return held.with_columns(
        *_returns(),
        start_ask=pl.when(is_two_sided("start_bid", "start_ask")).then("start_ask"),
        elasticity=elasticity,
        risk_free_return=(continuous_rate_expr() * years).exp() - 1,
        underlying_return=pl.when(pl.col("status") != "contract_changed").then(
            worth / pl.col("start_spot") - 1
        ),
    )


def _adjusted_strike(market: Market) -> pl.Expr:
    paid = pl.col("dividend") if market.protects_dividends else 0.0
    return (pl.col("strike") - paid) / pl.col("split_factor")


def _status(market: Market) -> pl.Expr:
    is_found = pl.col("end_strike").is_not_null()
    unprotected = pl.col("strike") / pl.col("split_factor")
    slack = _STRIKE_TOLERANCE * unprotected
    is_explained = pl.col("end_strike").is_between(
        _adjusted_strike(market) - slack, unprotected + slack
    )
    may_be_replaced = (pl.col("underlying_status") == "possible_split") | (
        _adjusted_strike(market) <= 0
    )
    if not market.protects_dividends:
        # The ticker spells out the strike, so a split gives the contract another name.
        may_be_replaced |= pl.col("split_factor") != 1
    return (
        pl.when(pl.col("has_data").is_null())
        .then(pl.lit("no_data"))
        .when(pl.when(is_found).then(~is_explained).otherwise(may_be_replaced))
        .then(pl.lit("contract_changed"))
        .when(pl.col("end_price").is_null())
        .then(pl.lit("missing_price"))
        .otherwise(pl.lit("ok"))
    )


def _with_smile_price(held: pl.DataFrame, chains: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Add smile_price and smile_source where the end price is missing and the day has a smile."""
    day = ["underlying", "date"]
    terms = (
        chains.drop_nulls("implied_vol")
        .group_by(*day, "expiry")
        .agg(pl.col("rate", "dividend_yield").median())
    )
    held = held.with_row_index("position")
    missing = (
        held.filter(status="missing_price")
        .select(
            *("position", *day, "expiry", "type"),
            strike=pl.coalesce("end_strike", _adjusted_strike(market)),
            spot="end_spot",
        )
        .sort("expiry")
        .join_asof(
            terms.sort("expiry"), on="expiry", by=day, strategy="nearest", check_sortedness=False
        )
    )
    marked = with_smile_vol(
        missing.with_columns(
            years=pl.Series(market.years(missing["date"], missing["expiry"]), dtype=pl.Float64)
        ).with_columns(rate=continuous_rate_expr(), moneyness=moneyness()),
        chains,
    )
    inputs = ("spot", "strike", "years", "rate", "dividend_yield", "smile_vol")
    price = black_scholes.price(
        (marked["type"] == "call").to_numpy(), *(marked[name].to_numpy() for name in inputs)
    )
    marks = marked.select("position", "smile_source").with_columns(
        smile_price=pl.Series(price, nan_to_null=True)
    )
    return held.join(marks, on="position", how="left").drop("position")


def _returns() -> list[pl.Expr]:
    """Gross: price to price. Net: bought at the ask and sold at the bid.

    Whether a net return exists depends on the first day's quote alone. Without a two-sided quote
    at the end, the sale costs half the first day's spread.
    """
    stand_ins = {"drop": None, "smile": pl.col("smile_price"), "total_loss": 0.0}
    half_spread = (pl.col("start_ask") - pl.col("start_bid")) / 2
    factor = pl.col("split_factor")  # a split multiplies the contracts held
    returns = []
    for rule in RULES:
        worth = factor * (
            pl.when(status="ok")
            .then("end_price")
            .when(status="missing_price")
            .then(stand_ins[rule])
        )
        proceeds = (
            pl.when(is_two_sided("end_bid", "end_ask"), status="ok")
            .then(factor * pl.col("end_bid"))
            .otherwise((worth - half_spread).clip(0.0))
        )
        net = pl.when(is_two_sided("start_bid", "start_ask")).then(
            proceeds / pl.col("start_ask") - 1
        )
        returns += [
            (worth / pl.col("start_price") - 1).alias(f"{rule}_gross"),
            net.alias(f"{rule}_net"),
        ]
    return returns
