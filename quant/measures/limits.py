"""Each limit against the figure that it bounds. A figure with a gap in it never passes."""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from gregas.quant.bonds import BONDS
from gregas.quant.futures import DI1
from gregas.quant.mandate import SENSITIVITY_NAMES, SHOCK, Limit, Mandate
from gregas.quant.measures.named_tickers import FirstPriced, is_unpriced
from gregas.quant.measures.totals import coverage, share_of_net_assets, sized_ticker
from gregas.quant.portfolio.valuation import PORTFOLIO_DAY
from gregas.quant.products.catalog import by_product
from gregas.quant.var.methods import RECOMMENDED

# From worst to best.
STATUSES = ("breached", "unknown", "partial", "warning", "ok")
SCHEMA = pl.Schema(
    {"date": pl.Date}
    | dict.fromkeys(("portfolio", "name", "measure", "subject", "unit"), pl.String)
    | dict.fromkeys(("amount", "bound", "share", "utilisation", "headroom"), pl.Float64)
    | {"is_breached": pl.Boolean, "status": pl.String, "left_out": pl.String}
)
_NO_TEXT = pl.lit(None, pl.String)
_GREEKS = {name: f"cash_{name}" for name in ("delta", "gamma", "vega", "theta")}
_GREEKS |= {"dv01": "dv01", "dollar": "dollar_exposure"}
_NO_STRESS = (SHOCK, *SENSITIVITY_NAMES)
_BY_VALUE = ("concentration", "days_to_liquidate")
_HOLDING = pl.coalesce("underlying", "ticker")
# So that a figure which is on its bound but for rounding does not breach it.
_ROUNDING = 1e-12


class Figures(NamedTuple):
    """Rows of the tables portfolio_positions, _var, _scenarios and _liquidity, for the same days.

    Each is asked for only if a limit needs it.
    """

    positions: pl.DataFrame
    var: Callable[[], pl.DataFrame]
    scenarios: Callable[[], pl.DataFrame]
    liquidity: Callable[[], pl.DataFrame]
    first_priced: FirstPriced | None = None


def check_limits(mandate: Mandate, figures: Figures) -> pl.DataFrame:
    """The rows of portfolio_limits, but for days_in_breach."""
    if not mandate.limits:
        return SCHEMA.to_frame()
    days = coverage(figures.positions)
    names = days["portfolio"].unique().to_list()
    found = [SCHEMA.to_frame()]
    for limit in mandate.limits:
        own = days.filter(pl.col("portfolio").is_in([it for it in names if limit.applies_to(it)]))
        if own.height:
            rows = own.join(_amounts(limit, figures), on=PORTFOLIO_DAY, how="left")
            found.append(_judged(limit, _with_unknown(rows, mandate, limit, figures)))
    return pl.concat(found).sort(PORTFOLIO_DAY, maintain_order=True)


def _amounts(limit: Limit, figures: Figures) -> pl.DataFrame:
    """By portfolio day: the amount, its subject, and any `gap` in it beside the holdings' own."""
    if limit.measure in ("var", "expected_shortfall"):
        rows = figures.var().filter(method=RECOMMENDED.name, confidence=limit.confidence)
        subject = pl.lit(f"{100 * (limit.confidence or 0):g}%")
        return rows.select(*PORTFOLIO_DAY, amount=limit.measure, subject=subject, gap=_NO_TEXT)
    if limit.measure == "scenario":
        return _worst_scenario(limit, figures.scenarios())
    if limit.measure == "days_to_liquidate":
        return _slowest(limit, figures)
    rows = figures.positions.filter("is_valued").with_columns(holding=_holding(limit))
    counts = _is_covered(limit, rows) & (pl.col("type") != "cash")
    if limit.measure == "concentration":
        follows_spot = by_product(lambda product: product.has_spot) & ~_is_apart(limit)
        exposure = pl.when(follows_spot).then("cash_delta").otherwise("value")
        sizes = rows.group_by(*PORTFOLIO_DAY, "holding", maintain_order=True).agg(
            amount=exposure.filter(counts).sum().abs()
        )
        return _largest(
            sizes.with_columns(gap=_NO_TEXT), pl.when(pl.col("amount") > 0).then("holding")
        )
    parts = pl.col(_GREEKS[limit.measure]).filter(counts)
    return rows.group_by(PORTFOLIO_DAY).agg(
        amount=pl.when(parts.null_count() == 0).then(parts.sort().sum().abs()),
        subject=pl.lit(None if limit.underlying == "*" else limit.underlying, pl.String),
        gap=_NO_TEXT,
    )


def _with_unknown(
    rows: pl.DataFrame, mandate: Mandate, limit: Limit, figures: Figures
) -> pl.DataFrame:
    """Add `unknown`: the names that the limit rests on, and that match nothing on the day."""
    tickers, is_held = mandate.tickers_of(limit), pl.lit(False)
    if tickers and limit.measure != "scenario":
        is_it = pl.any_horizontal(_holding(limit) == limit.underlying, False).any()
        held = figures.positions.group_by(PORTFOLIO_DAY).agg(is_held=is_it)
        rows = rows.join(held, on=PORTFOLIO_DAY, how="left")
        is_held = pl.col("is_held") | (limit.underlying in (*BONDS, DI1))
    named = (
        pl.when(is_unpriced(it, figures.first_priced) & ~is_held).then(
            pl.lit(f"the unknown ticker {it}")
        )
        for it in tickers
    )
    unknown = pl.concat_str(_NO_TEXT, *named, separator=", ", ignore_nulls=True)
    return rows.with_columns(unknown=unknown.replace("", None))


def _is_apart(limit: Limit) -> pl.Expr:
    """What is held by its value shares its proxy's risk, but not its issuer or its liquidity."""
    return (pl.col("mark_source") == "stated") & (limit.measure in _BY_VALUE)


def _holding(limit: Limit) -> pl.Expr:
    return pl.when(_is_apart(limit)).then("ticker").otherwise(_HOLDING)


def _is_covered(limit: Limit, rows: pl.DataFrame) -> pl.Expr:
    return pl.col("holding").is_in([it for it in rows["holding"].unique() if limit.covers(it)])


def _largest(rows: pl.DataFrame, subject: pl.Expr) -> pl.DataFrame:
    ordered = rows.with_columns(subject=subject).sort(
        "amount", "subject", descending=[True, False], nulls_last=True
    )
    return ordered.group_by(PORTFOLIO_DAY).agg(
        pl.col("amount", "subject").first(),
        pl.col("gap").drop_nulls().sort().str.join(", ").replace("", None),
    )


def _worst_scenario(limit: Limit, rows: pl.DataFrame) -> pl.DataFrame:
    name = pl.col("scenario")
    rows = rows.filter(name == limit.scenario if limit.scenario else ~name.is_in(_NO_STRESS))
    gap = pl.when(pl.col("status") != "ok").then(pl.format("part of {}", "scenario"))
    return _largest(rows.with_columns(amount=0.0 - pl.col("pnl"), gap=gap), pl.col("scenario"))


def _slowest(limit: Limit, figures: Figures) -> pl.DataFrame:
    """What has not traded lately cannot be closed in any number of days."""
    rows, status = figures.liquidity().with_columns(holding=_HOLDING), pl.col("status")
    rows = rows.filter(_is_covered(limit, rows)).select(
        *(*PORTFOLIO_DAY, "ticker"),
        amount=pl.when(status == "not_traded").then(float("inf")).otherwise("days_to_liquidate"),
        gap=pl.when(status == "no_volume").then(sized_ticker()),
    )
    others = figures.positions.select(PORTFOLIO_DAY).unique().join(rows, PORTFOLIO_DAY, "anti")
    everything = pl.concat([rows, others.with_columns(amount=0.0)], how="diagonal")
    return _largest(everything, pl.col("ticker"))


def _judged(limit: Limit, rows: pl.DataFrame) -> pl.DataFrame:
    amount, bound, net_assets = pl.col("amount"), pl.col("bound"), pl.col("net_assets")
    scale = pl.when(net_assets > 0).then(net_assets) if limit.is_share else pl.lit(1.0)
    no_scale = pl.when(scale.is_null()).then(pl.lit("net assets, which are not positive"))
    # What has a value and no measured risk is a gap in figures of risk, but not in these.
    is_by_value = limit.measure in _BY_VALUE
    holdings = pl.col("unvalued" if is_by_value else "left_out")
    gap = pl.col("gap") if is_by_value else pl.when(holdings.is_null()).then("gap")
    rows = rows.with_columns(
        bound=limit.bound * scale,
        left_out=pl.concat_str(
            holdings, "unknown", gap, no_scale, separator=", ", ignore_nulls=True
        ),
    ).with_columns(pl.col("left_out").replace("", None))
    is_over, is_whole = amount > bound * (1 + _ROUNDING), pl.col("left_out").is_null()
    is_near = amount > limit.warn_at * bound
    conditions = (is_over, is_over.is_null(), ~is_whole, is_near, pl.lit(True))
    named = (
        pl.when(holds).then(pl.lit(it)) for it, holds in zip(STATUSES, conditions, strict=True)
    )
    finite = pl.when(amount.is_finite()).then(amount)
    return (
        rows.with_columns(
            is_breached=pl.when(is_over | is_whole).then(is_over),
            status=pl.coalesce(named),
            amount=finite,
        )
        .with_columns(
            name=pl.lit(limit.name),
            measure=pl.lit(limit.measure),
            unit=pl.lit(limit.unit),
            share=share_of_net_assets("amount") if limit.unit == "money" else None,
            utilisation=pl.when(bound > 0).then(amount / bound),
            headroom=bound - amount,
        )
        .select(SCHEMA.names())
        .cast(SCHEMA)
    )
