"""What bond prices say of the market: curves, each bond's spread over its curve, and the VNA."""

import numpy as np
import polars as pl

from gregas.quant.bonds import BONDS, LFT, LTN, NTN_B, NTN_B_PRINCIPAL, NTN_F, Payments, quotations
from gregas.quant.factors.curves import (
    REAL_CURVE,
    TERM_CURVE,
    VERTEX_SCHEMA,
    ZeroCurves,
    spread_curve,
)
from gregas.quant.factors.snapshot import CARRIED_SESSIONS, MarketData, overnight_rates, with_recent
from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.support.arrays import Floats, as_days

BOND_PRICES = "bond_prices"
QUOTE_SCHEMA = pl.Schema(
    {"date": pl.Date, "ticker": pl.String, "expiry": pl.Date}
    | {"rate": pl.Float64, "price": pl.Float64}
)
# The curve on which each kind is discounted. An LFT floats, and has only its spread.
BASE_CURVES = {LTN: TERM_CURVE, NTN_F: TERM_CURVE, NTN_B: REAL_CURVE, NTN_B_PRINCIPAL: REAL_CURVE}
# Business days. Below them a real rate tells little but the next months' inflation.
SHORTEST_REAL_TERM = 126
_SHORTEST_TERM = 21
_BREAKEVEN_TERM = 504


def quotes_of(data: MarketData) -> pl.DataFrame:
    return data.tables.get(BOND_PRICES, QUOTE_SCHEMA.to_frame()).select(QUOTE_SCHEMA.names())


def yield_vertices(quotes: pl.DataFrame) -> pl.DataFrame:
    """The curves LTN and NTN-B, for the days with no futures: each yield at its bond's duration.

    NTN-Fs extend the first beyond the last LTN.
    """
    rows = quotes.filter(pl.col("ticker").is_in([LTN, NTN_F, NTN_B]))
    payments = _payments(rows)
    values = payments.present_values(rows["rate"])
    duration = np.round(payments.total(values * payments.days) / payments.total(values))
    kind, days = pl.col("ticker"), pl.col("business_days")
    last_ltn = days.filter(kind == LTN).max().over("date").fill_null(0)
    rows = rows.with_columns(business_days=pl.Series(duration), curve=kind.replace(NTN_F, LTN))
    return _vertices(rows.filter((kind != NTN_F) | (days > last_ltn)))


def spread_vertices(quotes: pl.DataFrame, vertices: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Each kind's spread by maturity. The NTN-B's stands for that of its principal too."""
    pieces = [VERTEX_SCHEMA.to_frame()]
    quotes = quotes.filter(pl.col("ticker") != NTN_B_PRINCIPAL)
    for (kind,), rows in quotes.partition_by("ticker", as_dict=True).items():
        name, base = pl.lit(spread_curve(kind)), base_curves(kind, vertices, market)
        rows = rows.with_columns(
            business_days=pl.Series(market.business_days(rows["date"], rows["expiry"])),
            rate=pl.Series(np.expm1(spreads_over(rows, base)), nan_to_null=True),
        ).drop_nulls("rate")
        if base is not None:
            rows, name = rows.join(base.sources, on="date"), name + " over " + pl.col("source")
        pieces.append(_vertices(rows.with_columns(curve=name)))
    return pl.concat(pieces)


def base_curves(kind: str, vertices: pl.DataFrame, market: Market) -> ZeroCurves | None:
    return ZeroCurves(vertices, BASE_CURVES[kind], market) if kind in BASE_CURVES else None


def spreads_over(quotes: pl.DataFrame, base: ZeroCurves | None) -> Floats:
    """What each quote yields over the curve of its own day, as a continuous rate."""
    payments = _payments(quotes)
    dates = as_days(quotes["date"])[payments.bond]
    zero_rates = 0.0 if base is None else base.rates(dates, payments.days)
    return payments.spreads(payments.total(payments.present_values(quotes["rate"])), zero_rates)


def with_vna(rows: pl.DataFrame, kind: str, data: MarketData) -> pl.DataFrame:
    """Add the `vna` of NTN_B or LFT to rows with a `date`, and its continuous `vna_growth`.

    It is the last that prices showed since the row's `oldest` date, grown at the rate of that day:
    the overnight rate, or the inflation that the curves implied.
    """
    market = data.market
    family = [name for name, terms in BONDS.items() if terms.vna_of == kind]
    quotes = quotes_of(data).drop_nulls("price").filter(pl.col("ticker").is_in(family))
    # Tesouro Direto alone prices the principal, for settlement a day later.
    is_whole = pl.col("ticker") == kind
    quotes = quotes.filter(is_whole | ~is_whole.any().over("date"))
    shares = quotations(quotes["ticker"], quotes["date"], quotes["expiry"], quotes["rate"]) / 100
    seen = quotes.with_columns(vna=pl.col("price") / pl.Series(shares))
    rows = with_recent(rows, seen.group_by("date").agg(pl.col("vna").median()), [], "vna")
    since = rows["vna_on"].fill_null(rows["date"])
    if kind == LFT:
        growth = np.log1p(overnight_rates(since, data).to_numpy())
    else:
        nominal, real = (
            ZeroCurves(data.vertices, name, market).rates(since, _BREAKEVEN_TERM)
            for name in (TERM_CURVE, REAL_CURVE)
        )
        growth = nominal - real
    growth = np.nan_to_num(growth)
    years = market.business_days(since, rows["date"]) / SESSIONS_PER_YEAR
    return rows.with_columns(
        vna=pl.col("vna") * pl.Series(np.exp(growth * years)), vna_growth=pl.Series(growth)
    ).drop("vna_on")


def with_oldest_carried(rows: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Set `oldest` to the first day whose prices may be carried to the row's `date`."""
    return rows.with_columns(oldest=pl.Series(market.shift(rows["date"], -CARRIED_SESSIONS)))


def _payments(quotes: pl.DataFrame) -> Payments:
    return Payments.of(quotes["ticker"], quotes["date"], quotes["expiry"])


def _vertices(rows: pl.DataFrame) -> pl.DataFrame:
    """A bond about to mature has a wild rate, and counts only if the day has no other."""
    days = pl.col("business_days")
    shortest = pl.when(pl.col("ticker") == NTN_B).then(SHORTEST_REAL_TERM).otherwise(_SHORTEST_TERM)
    return (
        rows.filter((days >= shortest) | (days == days.max().over("date", "curve")), days > 0)
        .group_by("date", "curve", "business_days")
        .agg(pl.col("rate").median())
        .cast(VERTEX_SCHEMA)
    )
