"""A price and Greeks for every share, option and future held, whether or not it traded."""

import numpy as np
import polars as pl

from gregas.quant.curves import with_rates
from gregas.quant.futures import DI1_FACE_VALUE
from gregas.quant.portfolio.delivery import SIGN
from gregas.quant.portfolio.holdings import CONTRACT, IS_DI1, IS_OPTION
from gregas.quant.portfolio.market_data import MarketData, with_recent, with_spot, with_strike
from gregas.quant.rates import continuous_rate_expr
from gregas.quant.surface import Smile, smiles_at
from gregas.quant.surface.surface import SMILE_COLUMNS

# The statuses of vol_surfaces that rest on quotes of that very day.
QUOTED_SURFACES = ("ok", "thin", "interpolated", "extrapolated")
IS_FUTURE = (pl.col("type") == "future") & ~IS_DI1  # on a share or an index
MONTH = 21  # sessions: the term of the implied volatility that a share takes
BASIS_POINT = 1e-4

_GREEKS = ("delta", "gamma", "vega", "theta")


def mark_contracts(contracts: pl.DataFrame, data: MarketData, at_last_trades: bool) -> pl.DataFrame:
    """Mark distinct rows of date, held_on, ticker, expiry, underlying and type.

    Adds mark, mark_source, the smile, last_trade, the Greeks and `rate_risk` of one unit,
    `is_expired`, `is_observed` (it has a usable price of the day) and `is_current` (the mark rests
    on some price of the day).
    """
    market = data.market
    month_on = pl.Series(market.shift(contracts["date"], MONTH))
    rows = contracts.with_columns(until=pl.col("expiry").fill_null(month_on))
    rows = rows.with_columns(is_expired=pl.col("date") >= pl.Series(market.shift(rows["until"], 0)))
    rows = rows.with_columns(is_live=IS_OPTION & ~pl.col("is_expired"))
    for step in (with_spot, with_strike, _with_own_quotes, _with_rate, _with_smile, _with_model):
        rows = step(rows, data)
    return _with_mark(_at_last_trades(rows) if at_last_trades else rows)


def smiles_of(rows: pl.DataFrame) -> Smile:
    """Each row's smile; NaN where it has none."""
    return Smile(*(rows[name].to_numpy() for name in SMILE_COLUMNS))


def payoff_terms(rows: pl.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The arguments of `Smile.price`."""
    is_call, is_american = rows["type"].eq_missing("call"), rows["style"].eq_missing("american")
    return is_call.to_numpy(), rows["strike"].to_numpy(), is_american.to_numpy()


def _with_own_quotes(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    key = ["date", *CONTRACT]
    own = data.analytics.select(
        *(*key, "price", "price_source", "bid", "ask"),
        pl.col(_GREEKS).name.prefix("own_"),
        last_trade_vol="implied_vol",
        last_trade_yield="dividend_yield",
    )
    index = data.index_settlements.select("date", underlying="ticker", index_level="settlement")
    garch_vols = data.garch_vols.rename({"vol": "garch_vol"})
    return (
        with_recent(rows, garch_vols, ["underlying"], "garch_vol")
        .join(own, on=key, how="left")
        .join(data.futures.select(*key, "settlement"), on=key, how="left")
        .join(index, on=["date", "underlying"], how="left")
    )


def _with_rate(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """years and the curve's rate. A DI1 has its own, which an overnight rate cannot stand for."""
    market = data.market
    rows = rows.with_columns(
        business_days=pl.Series(market.business_days(rows["date"], rows["until"])),
        years=pl.Series(market.years(rows["date"], rows["until"])).clip(0.0),
    )
    settled = data.futures.filter(IS_DI1)
    years = pl.lit(pl.Series(market.years(settled["date"], settled["expiry"])))
    settled = settled.with_columns(
        own_rate=pl.when(years > 0).then((DI1_FACE_VALUE / pl.col("settlement")) ** (1 / years) - 1)
    )
    rows = with_recent(with_rates(rows, data.vertices, market), settled, CONTRACT, "own_rate")
    has_terms = ~pl.col("curve").is_in(sorted(market.short_rates)).fill_null(True)
    takes_curve = ~IS_DI1 | (has_terms & pl.col("settlement").is_null())
    return rows.with_columns(
        rate=pl.when(takes_curve).then("rate").otherwise("own_rate"),
        is_spot_current=pl.when(IS_DI1)
        .then(has_terms | pl.col("settlement").is_not_null() | pl.col("is_expired"))
        .otherwise("is_spot_current"),
    )


def _with_smile(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """The latest surface's smile, on the day's spot and curve; with none, a flat one at GARCH."""
    smile = smiles_at(data.surfaces, rows.select("underlying", "years", date="surface_on"))

    def known(values: np.ndarray) -> pl.Expr:
        return pl.lit(pl.Series(values, nan_to_null=True))

    quoted = data.surfaces.filter(pl.col("status").is_in(QUOTED_SURFACES))
    quoted = quoted.select("date", "underlying", is_surface_quoted=True).unique()
    discount = (1 + pl.col("rate")) ** -pl.col("years")
    net_of_yield = known(smile.forward * smile.discount / smile.spot).fill_null(1.0)
    return rows.with_columns(
        discount=discount,
        forward=pl.col("spot") * net_of_yield / discount,
        ssvi_theta=known(smile.theta).fill_null(pl.col("garch_vol") ** 2 * pl.col("years")),
        ssvi_rho=known(smile.rho).fill_null(0.0),
        ssvi_psi=known(smile.psi).fill_null(0.0),
    ).join(quoted, on=["date", "underlying"], how="left")


def _with_model(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """An option's price, volatility and Greeks on its smile."""
    smile, terms = smiles_of(rows), payoff_terms(rows)
    found = {
        "model": smile.price(*terms),
        "option_vol": smile.vol(terms[1]),
        "dividend_yield": smile.dividend_yield,
        **smile.greeks(*terms)._asdict(),
    }
    at_the_money = pl.when(pl.col("years") > 0).then(pl.col("ssvi_theta") / pl.col("years")).sqrt()
    vol = pl.when(IS_OPTION).then("option_vol").otherwise(at_the_money)
    source = (
        pl.when(pl.col("surface_on") == pl.col("date"))
        .then(pl.lit("surface"))
        .when(pl.col("surface_on").is_not_null())
        .then(pl.lit("last_implied_vol"))
        .otherwise(pl.lit("garch_vol"))
    )
    return rows.with_columns(
        pl.Series(name, values, nan_to_null=True) for name, values in found.items()
    ).with_columns(vol=vol, smile_vol=vol, model_source=source)


def _at_last_trades(rows: pl.DataFrame) -> pl.DataFrame:
    """An option whose own price admits an implied volatility takes both, with their Greeks.

    A good price has none while an input is missing, and still stands.
    """
    has_vol = pl.col("last_trade_vol").is_not_null()
    lacks_input = ~pl.col("is_spot_current") | pl.col("last_trade_yield").is_null()
    stands = pl.col("price").is_not_null() & (has_vol | lacks_input)
    own = {"vol": "last_trade_vol", "dividend_yield": "last_trade_yield"}
    own |= {name: f"own_{name}" for name in _GREEKS}
    return rows.with_columns(
        *(pl.when(has_vol).then(own[name]).otherwise(name).alias(name) for name in own),
        model=pl.when(stands).then("price").otherwise("model"),
        model_source=pl.when(stands).then("price_source").otherwise("model_source"),
    )


def _with_mark(rows: pl.DataFrame) -> pl.DataFrame:
    """The first of these that applies, and has a number, is the mark."""
    kind, spot, expired = pl.col("type"), pl.col("spot"), pl.col("is_expired")
    final, is_current = pl.coalesce("index_level", spot), pl.col("is_spot_current")
    expiry, settlement = pl.lit("expiry"), pl.col("settlement")
    share_source = pl.when(is_current).then(pl.lit("close")).otherwise(pl.lit("last_close"))
    choices = (
        (kind == "cash", pl.lit(1.0), pl.lit("cash")),
        (kind == "share", spot, share_source),
        (expired & IS_OPTION, (SIGN * (final - pl.col("strike"))).clip(0.0), expiry),
        (expired & IS_DI1, pl.lit(DI1_FACE_VALUE, pl.Float64), expiry),
        (expired & IS_FUTURE, pl.coalesce(settlement, final), expiry),
        (~expired & IS_OPTION, pl.col("model"), pl.col("model_source")),
        (~expired, settlement, pl.lit("settlement")),
        (~expired & IS_DI1, DI1_FACE_VALUE * pl.col("discount"), pl.lit("curve")),
        (~expired & IS_FUTURE, pl.col("forward"), pl.lit("cash_and_carry")),
    )
    rows = rows.with_columns(
        mark=pl.coalesce(pl.when(applies).then(mark) for applies, mark, _ in choices),
        mark_source=pl.coalesce(
            pl.when(applies & mark.is_not_null()).then(source) for applies, mark, source in choices
        ),
    )
    is_own = pl.col("mark_source").is_in(["cash", "close", "mid", "settlement"]).fill_null(False)
    is_settled = expired & (is_current | pl.coalesce("index_level", settlement).is_not_null())
    is_own |= is_settled
    return _with_greeks(rows).with_columns(
        is_current=is_current | is_own,
        last_trade=pl.when("is_live").then("price").when(is_own).then("mark"),
        is_observed=(is_own | pl.col("last_trade_vol").is_not_null()).fill_null(False),
    )


def _with_greeks(rows: pl.DataFrame) -> pl.DataFrame:
    """Those of what is no option. `rate_risk` is the gain if the annual rate rises by 1 bp."""
    mark, years = pl.col("mark"), pl.col("years")
    carry = continuous_rate_expr() - pl.col("dividend_yield")
    has_spot = IS_FUTURE | (pl.col("type") == "share")
    linear = {
        "delta": pl.when(has_spot).then(mark / pl.col("spot")).otherwise(0.0),
        "theta": pl.when(IS_FUTURE).then(-carry * mark).otherwise(0.0),
        "rho": pl.when(IS_FUTURE)
        .then(years * mark)
        .when(IS_DI1)
        .then(-years * mark)
        .otherwise(0.0),
    }
    greeks = (
        pl.when("is_expired")
        .then(0.0)
        .when(IS_OPTION)
        .then(name)
        .otherwise(linear.get(name, 0.0))
        .alias(name)
        for name in (*_GREEKS, "rho")
    )
    return rows.with_columns(greeks).with_columns(
        pl.when(pl.col("expiry").is_not_null()).then(
            pl.col("years", "rate", "dividend_yield", "forward", "discount")
        ),
        pl.when(IS_OPTION).then(pl.col("ssvi_theta", "ssvi_rho", "ssvi_psi")),
        rate_risk=pl.col("rho") * BASIS_POINT / (1 + pl.col("rate").fill_null(0.0)),
    )
