"""Each position's P&L over one session, by cause.

The position is repriced as time passes and then as each kind of factor takes that session's move.
A cause is the gain of its step, so the causes add up, with whatever is left as `unexplained`.
"""

import numpy as np
import polars as pl

from gregas.quant.factors.currencies import DOLLAR
from gregas.quant.factors.history import MarketHistory
from gregas.quant.portfolio.repricing import legs_of, reprice
from gregas.quant.products.catalog import by_product, is_at_risk
from gregas.quant.products.contract import UNITS
from gregas.quant.products.legs import Legs
from gregas.quant.shocks.realised import STEPS, RealisedMoves
from gregas.quant.support.arrays import Floats

CAUSES = (
    *("spot", "convexity", "volatility", "time", "rates", "currency", "income", "basis"),
    "unexplained",
)
UNKNOWN = "unknown"  # the only cause of a position with no P&L
_HOLDING = ["date", "portfolio", "ticker", "expiry", "underlying", "status"]
_STEP_GAINS = [f"{step}_step" for step in STEPS]
_ROUNDING = 1e-13  # of a position's size
_GROWTH = (pl.col("end_spot") * pl.col("factor") + pl.col("kept_dividend")) / pl.col("spot")


def explain_pnl(eve: pl.DataFrame, history: MarketHistory) -> pl.DataFrame:
    """The rows of portfolio_explain, dated a session after those of `eve`.

    Args:
        eve: Holdings as `valuation.value_rows` gives them for a horizon of one session.
        history: It covers the sessions after theirs.
    """
    rows = eve.filter(pl.col("status") != "expired")
    moves = rows.select(is_at_risk() & pl.col("pnl").is_not_null()).to_series()
    gains = np.zeros((len(STEPS), rows.height))
    gains[:, moves.to_numpy()] = _gains_by_step(rows.filter(moves), history)
    rows = rows.with_columns(map(pl.Series, _STEP_GAINS, gains)).with_columns(is_moved=moves)
    dates = history.market.shift(rows["date"], 1)
    dollar = np.expm1(history.spot(DOLLAR).returns[history.sessions.searchsorted(dates)])
    rows = rows.with_columns(dollar_return=pl.Series(np.nan_to_num(dollar))).select(
        *_HOLDING[1:-1],
        date=pl.Series(dates),
        status=pl.when("is_valued").then("pnl_status").otherwise("status"),
        total="pnl",
        dust=_ROUNDING * (pl.col("gross_value") + pl.col("cash_delta").abs()),
        **_causes(),
    )
    return _as_rows(rows)


def _gains_by_step(rows: pl.DataFrame, history: MarketHistory) -> Floats:
    gains = np.zeros((len(STEPS), rows.height))
    if rows.is_empty():
        return gains
    market = history.market
    legs = legs_of(rows, market, horizon=1)
    goes_on = by_product(lambda product: product.has_surface) & ~pl.col("end_is_expired")
    own = rows.select(
        returns=pl.when(by_product(lambda product: product.has_spot)).then(_GROWTH.log()),
        vols=pl.when(goes_on).then(pl.col("end_vol") - pl.col("vol") + pl.col("smile_vol")),
        basis=pl.when(goes_on).then(
            (pl.col("dividend_yield") - pl.col("end_dividend_yield")) * pl.col("end_years")
        ),
    )
    returns, vols, basis = (column.to_numpy() for column in own)
    vols = vols - _aged_vols(legs, ~np.isnan(vols))
    for date, places in rows.with_row_index("row").group_by("date").agg("row").iter_rows():
        held = legs.take(np.array(places))
        moves = returns[places], vols[places], basis[places]
        shocks = RealisedMoves(history, market.shift(date, 1), held["underlying"], *moves)
        gains[:, places] = -np.diff(reprice(held, shocks).losses, axis=0, prepend=0.0)
    return gains


def _aged_vols(legs: Legs, is_option: np.ndarray) -> Floats:
    """A day's ageing of the smile moves each option's volatility, and that counts as time."""
    vols, options = np.zeros(len(legs)), legs.take(is_option)
    if len(options):
        vols[is_option] = options.smile.vol(options["strike"])
    return vols


def _causes() -> dict[str, pl.Expr]:
    time, spot, volatility, rates, currency, basis = map(pl.col, _STEP_GAINS)
    has_surface = by_product(lambda product: product.has_surface)
    linear = pl.when(has_surface).then(pl.col("cash_delta") * (_GROWTH - 1)).otherwise(spot)
    # A repriced position keeps its income: a dividend in the spot's return, and any other in time.
    # What is held by its value has no price to move, so its `income` is only its proxy's move.
    received = pl.when(pl.col("mark_source") == "stated").then(0.0).otherwise("income")
    income = pl.when("is_moved").then(UNITS * received).otherwise("pnl")
    # The spot of a BDR has the dollar's move in it.
    in_dollars = pl.when(by_product(lambda product: product.has_spot) & pl.col("is_moved"))
    of_dollar = in_dollars.then(pl.col("dollar_exposure") * pl.col("dollar_return")).otherwise(0.0)
    in_spot = pl.when(pl.col("kept_dividend") != 0).then(income).otherwise(0.0)
    # A future on a spot has no other factor: the rest is its settlement's move against the spot.
    is_future = by_product(lambda it: it.has_spot and it.is_margined and not it.has_surface)
    rest = pl.col("pnl") - pl.sum_horizontal(_STEP_GAINS)
    return {
        "spot": linear - in_spot - of_dollar,
        "convexity": spot - linear,
        "volatility": volatility,
        "time": pl.when("is_moved").then(time - income + in_spot).otherwise(0.0),
        "rates": rates,
        "currency": currency + of_dollar,
        "income": income,
        "basis": basis + pl.when(is_future).then(rest).otherwise(0.0),
    }


def _as_rows(wide: pl.DataFrame) -> pl.DataFrame:
    """A cause of zero has no row, but every position has at least one."""

    def cleaned(amount: pl.Expr) -> pl.Expr:
        return pl.when(amount.fill_nan(None).abs() > pl.col("dust")).then(amount).otherwise(0.0)

    named = CAUSES[:-1]
    wide = wide.with_columns(cleaned(pl.col(name)).alias(name) for name in named)
    wide = wide.with_columns(unexplained=cleaned(pl.col("total") - pl.sum_horizontal(named)))
    is_known, is_still = pl.col("total").is_not_null(), pl.all_horizontal(pl.col(CAUSES) == 0)
    known = wide.filter(is_known).unpivot(
        CAUSES, index=_HOLDING, variable_name="cause", value_name="pnl"
    )
    others = wide.filter(~is_known | is_still).select(
        *_HOLDING,
        cause=pl.when(is_known).then(pl.lit(CAUSES[-1])).otherwise(pl.lit(UNKNOWN)),
        pnl=pl.when(is_known).then(0.0),
    )
    rows = pl.concat([known.filter(pl.col("pnl") != 0), others])
    return rows.sort("portfolio", "date", "ticker", "expiry", maintain_order=True)
