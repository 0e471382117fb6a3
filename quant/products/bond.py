"""A federal bond: LTN, NTN-F, NTN-B with or without coupons, or LFT.

Each payment moves with the nominal or the real curve at its own term, and the whole bond with the
spread of its kind. So an LTN that is hedged with DI1 keeps the risk of that spread alone.

With no price of the day, a bond is carried on the curve for up to CARRIED_SESSIONS. After that, an
LTN or an NTN-F lies on the curve with no spread, and the others are not valued.
"""

import datetime as dt
import re

import numpy as np
import polars as pl

from gregas.quant.bonds import BONDS, Payments, quotations
from gregas.quant.factors import bond_curves
from gregas.quant.factors.curves import REAL_CURVE, TERM_CURVE, spread_curve
from gregas.quant.factors.derived import NOMINAL_INPUTS, REAL_INPUTS
from gregas.quant.factors.snapshot import MarketData, is_reached, overnight_rates, with_latest
from gregas.quant.markets import Market
from gregas.quant.products.cash import CASH
from gregas.quant.products.contract import UNITS, Product, ValuationRules, with_first_mark
from gregas.quant.products.legs import Legs
from gregas.quant.products.moves import Moves
from gregas.quant.support.arrays import Floats, as_days

_NAME = re.compile(rf"({'|'.join(BONDS)}) (\d{{4}}-?\d\d-?\d\d)")
_KIND = pl.col("underlying")
_LAST_PAYMENT = _KIND.replace_strict({name: it.face + it.coupon for name, it in BONDS.items()})


class Bond(Product):
    matches = pl.col("type") == "bond"
    unpriced = "no_price"
    tickers = tuple(BONDS)
    tables = (bond_curves.BOND_PRICES,)

    def describe(self, ticker: str) -> tuple[str, dt.date, str] | None:
        """A kind and a maturity in one name, as a trade is given: `LTN 2028-01-01`."""
        match = _NAME.fullmatch(ticker)
        try:
            return (match[1], dt.date.fromisoformat(match[2]), "bond") if match else None
        except ValueError:
            return None

    def recognise(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        was_alive = pl.col("expiry") >= pl.col("since").fill_null(dt.date.min)
        own = rows.filter(pl.col("ticker").is_in(list(BONDS)), was_alive)
        return own.with_columns(type=pl.lit("bond"), underlying="ticker")

    def links(self, underlying: str) -> tuple[str, ...]:
        inputs = {TERM_CURVE: NOMINAL_INPUTS, REAL_CURVE: REAL_INPUTS}
        return inputs.get(bond_curves.BASE_CURVES.get(underlying, ""), ())

    def delivers(self, market: Market) -> pl.Expr:
        return pl.lit(True)

    def is_delivered(self, market: Market) -> pl.Expr:
        return pl.lit(True)

    def deliver(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        """From its last close it is the cash that redeems it, if the VNA is known."""
        market = data.market
        ended = rows.with_columns(last=pl.Series(market.shift(rows["expiry"], 0)))
        ended = ended.filter(pl.col("last") <= pl.col("date"))
        if ended.is_empty():
            return rows
        ended = bond_curves.with_oldest_carried(ended, market)
        ended = _with_face(ended.with_columns(held_on="date", date="last"), data)
        ended = ended.with_columns(date="held_on").drop_nulls("face")
        paid = UNITS * _LAST_PAYMENT * pl.col("face")
        cash = ended.with_columns(
            ticker=pl.lit(CASH[market.name][0]),
            expiry=pl.lit(None, pl.Date),
            underlying=pl.lit(None, pl.String),
            type=pl.lit("cash"),
            quantity=paid,
            delivered=paid,
        )
        gone = ended.filter(pl.col("last") < pl.col("date"))
        kept = rows.join(gone, on=["portfolio", "date", "ticker", "expiry"], how="anti")
        return pl.concat([kept, cash.select(rows.columns)])

    def mark(self, rows: pl.DataFrame, data: MarketData, rules: ValuationRules) -> pl.DataFrame:
        """At its price of the day, else on the latest curve at the spread that it last had."""
        rows = _with_face(bond_curves.with_oldest_carried(rows, data.market), data)
        quotes = bond_curves.quotes_of(data).rename({"ticker": "underlying", "rate": "own_rate"})
        rows = rows.join(quotes, on=["date", "underlying", "expiry"], how="left")
        rows = pl.concat(_with_carried(own, data) for own in rows.partition_by("underlying"))
        quoted = quotations(rows["underlying"], rows["date"], rows["expiry"], rows["own_rate"])
        expired, face, own_rate = pl.col("is_expired"), pl.col("face"), pl.col("own_rate")
        at_own_rate = pl.lit(pl.Series(quoted, nan_to_null=True)) * face
        rows = with_first_mark(
            rows,
            (expired, _LAST_PAYMENT * face, "expiry"),
            (~expired, pl.coalesce("price", at_own_rate), "bond_price"),
            (~expired, pl.col("carried") * face, "curve"),
        )
        is_own = own_rate.is_not_null() | expired
        rate = pl.coalesce(own_rate, "carried_rate", "rate")
        is_current = is_reached(data) | pl.col("date").is_in(quotes["date"].implode())
        return rows.with_columns(
            rate=rate,
            discount=(1 + rate) ** -pl.col("years"),
            theta=pl.col("mark") * (rate.log1p() + pl.col("vna_growth")),
            overnight_rate=overnight_rates(rows["date"], data),
            is_own_price=is_own & is_current,
            is_spot_current=is_current,
        )

    def carry(self, rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
        """Its coupons. The last one is in the mark at maturity."""
        at_end = bond_curves.with_oldest_carried(
            rows.with_columns(on="date", date="end"), data.market
        )
        rows = _with_face(at_end, data).with_columns(date="on")
        payments = Payments.of(rows["underlying"], rows["date"], rows["expiry"])
        is_paid = payments.due <= as_days(rows["end"])[payments.bond]
        is_paid[payments.starts] = False
        coupons = pl.lit(pl.Series(payments.total(payments.amounts * is_paid)))
        return rows.with_columns(
            income=pl.when(coupons > 0).then(coupons * pl.col("face")).otherwise(0.0)
        )

    def caveats(self, market: Market) -> dict[str, pl.Expr]:
        return {"carried_price": ~pl.col("is_own_price")}

    def price(self, legs: Legs, moves: Moves) -> Floats:
        """With its coupons. Curves move from their forwards, so it earns the overnight rate."""
        kinds, elapsed = legs["underlying"], legs["years"] - legs.years
        growths = {
            kind: _growth(kind, legs.take(kinds == kind), moves) for kind in sorted(set(kinds))
        }
        growth = np.empty((max(map(len, growths.values())), len(legs)))
        for kind, each in growths.items():
            growth[:, kinds == kind] = each
        return legs["mark"] * (1 + np.nan_to_num(legs["overnight_rate"])) ** elapsed * growth


def without_interest(positions: pl.DataFrame) -> pl.DataFrame:
    """Rows of portfolio_positions whose bonds earn nothing as time passes."""
    rate = pl.when(Bond.matches).then(0.0).otherwise("overnight_rate")
    return positions.with_columns(overnight_rate=rate)


def _growth(kind: str, legs: Legs, moves: Moves) -> Floats:
    years = moves.years_at_risk(legs["years"], legs.years)
    spreads = moves.curve(legs, spread_curve(BONDS[kind].vna_of or kind), years)
    if kind not in bond_curves.BASE_CURVES:
        return np.exp(-years * spreads)
    payments = Payments.of(legs["underlying"], legs["date"], legs["expiry"])
    values = payments.present_values(legs["rate"])
    left = np.maximum(payments.years - (legs["years"] - legs.years)[payments.bond], 0.0)
    left = moves.years_at_risk(payments.years, left)
    shifts = moves.curve(legs, bond_curves.BASE_CURVES[kind], left, legs["rate"][payments.bond])
    # A bond has one spread, which discounts each payment for that payment's own term.
    shifts = shifts + np.broadcast_to(spreads, (len(spreads), len(legs)))[:, payments.bond]
    return payments.total(values * np.exp(-left * shifts)) / payments.total(values)


def _with_face(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Add `face`, the money that one point of a quotation is worth, and `vna_growth`."""
    pieces = []
    for (kind,), own in rows.partition_by("underlying", as_dict=True).items():
        if family := BONDS[kind].vna_of:
            own = bond_curves.with_vna(own, family, data).with_columns(face=pl.col("vna") / 100)
        else:
            own = own.with_columns(face=1.0, vna_growth=0.0)
        pieces.append(own.select(*rows.columns, "face", "vna_growth"))
    return pl.concat(pieces)


def _with_carried(rows: pl.DataFrame, data: MarketData) -> pl.DataFrame:
    """Add the quotation `carried` on the curve, and its `carried_rate`, to rows of one kind."""
    kind = rows["underlying"][0]
    base = bond_curves.base_curves(kind, data.vertices, data.market)
    lenders = _last_quotes(rows, kind, bond_curves.quotes_of(data))
    # With no quote at all, a bond that has a curve lies on it.
    spreads = np.full(rows.height, np.nan if base is None else 0.0)
    spreads[lenders["row"].to_numpy()] = np.nan_to_num(bond_curves.spreads_over(lenders, base))
    payments = Payments.of(rows["underlying"], rows["date"], rows["expiry"])
    rates = spreads[payments.bond]
    if base is not None:
        rates += base.rates(base.latest(rows["date"], rows["oldest"])[payments.bond], payments.days)
    worths = payments.total(payments.amounts * np.exp(-rates * payments.years))
    return rows.with_columns(
        carried=pl.Series(worths, nan_to_null=True),
        carried_rate=pl.Series(np.expm1(payments.spreads(worths)), nan_to_null=True),
    )


def _last_quotes(rows: pl.DataFrame, kind: str, quotes: pl.DataFrame) -> pl.DataFrame:
    """For each `row` its own last quote, else the last of the nearest maturity of its kind."""
    quotes = quotes.filter(pl.col("ticker").is_in([kind, BONDS[kind].vna_of or kind]))
    wanted = rows.select("date", "oldest", wanted="expiry").with_row_index("row")
    is_recent = pl.col("on") >= pl.col("oldest")
    own = quotes.filter(ticker=kind).with_columns(wanted="expiry")
    own = with_latest(wanted, own, ["wanted"], "on").filter(is_recent)
    others = (
        with_latest(
            wanted.join(own, on="row", how="anti"), quotes.select("date").unique(), [], "on"
        )
        .filter(is_recent)
        .join(quotes.rename({"date": "on"}), on="on")
        .sort((pl.col("expiry") - pl.col("wanted")).abs(), "expiry", "ticker")
        .unique("row", keep="first")
    )
    return pl.concat(
        it.select("row", "ticker", "expiry", "rate", date="on") for it in (own, others)
    )
