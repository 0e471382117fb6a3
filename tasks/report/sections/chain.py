"""The day's option chain, with marks, Greeks, style and liquidity."""

import datetime as dt
from collections.abc import Iterator

from gregas.tasks.report.parts.blocks import Block, Cell, Column, Note, Section, table
from gregas.tasks.report.parts.language import tr
from gregas.tasks.report.parts.scope import Scope
from gregas.tasks.report.parts.wording import cents, fixed, percent, whole, word_list, words

_SERIES_PER_TYPE = 10
_MAX_EXPIRIES = 6


def section(scope: Scope) -> Section:
    return Section(
        "chain",
        tr("Option chains"),
        tr(
            "The mark is the value on the fitted surface. Gamma is the change of delta for a 1% "
            "rise of the underlying, vega the change of price per volatility point, and theta per "
            "session. Liquidity is thin with few trades, and stale where the last trade lies "
            "outside the bid and ask."
        ),
        scope.for_each_underlying(_underlying),
    )


def no_chain(scope: Scope, name: str) -> Note:
    last = scope.underlying(name).last_quote_date()
    if last == scope.date:
        return Note(
            tr("The quotes of {date} are loaded but not computed: run `gregas run`.", date=last)
        )
    if last is None:
        return Note(tr("No quotes on {date}.", date=scope.date))
    return Note(tr("No quotes on {date}. The last are of {last}.", date=scope.date, last=last))


def _underlying(scope: Scope, name: str) -> Iterator[Block]:
    listed = scope.underlying(name).expiries()
    if listed.is_empty():
        yield no_chain(scope, name)
        return
    columns = [
        Column(tr("Expiry"), "expiry"),
        Column(tr("Business days"), "business_days", whole),
        Column(tr("Series quoted"), "series", whole),
        Column(tr("Traded"), "traded", whole),
        Column(tr("With a VaR"), "eligible", whole),
        Column(tr("Trades"), "trades", whole),
        Column(tr("At-the-money volatility"), "atm_vol", percent()),
        Column(tr("Rate"), "rate", percent(2)),
        Column(tr("Curve"), "curve"),
    ]
    most_traded = listed.sort(
        "trades", "traded", descending=True, nulls_last=True, maintain_order=True
    )
    shown = most_traded.head(_MAX_EXPIRIES).sort("expiry")
    caption = tr("{name}, expiries on {date}", name=name, date=scope.date)
    if len(shown) < len(listed):
        caption += tr(": the {shown} most traded of {count}", shown=len(shown), count=len(listed))
    yield table(caption, shown, columns)
    yield _chain(scope, name, listed["expiry"][0], listed["series"][0])


def _chain(scope: Scope, name: str, expiry: dt.date, series: int) -> Block:
    rows = scope.underlying(name).chain(expiry, nearest=_SERIES_PER_TYPE)
    unit, spot = scope.price_unit(name), rows["spot"][0]
    price, greek = (whole, fixed(1)) if (spot or 0) >= 10_000 else (cents, fixed(3))
    columns = [
        Column(tr("Ticker"), "ticker"),
        Column(tr("Type"), "type"),
        Column(tr("Style"), "style"),
        Column(tr("Strike"), "strike", price, unit),
        Column(tr("Bid"), "bid", price, unit),
        Column(tr("Ask"), "ask", price, unit),
        Column(tr("Price"), "price", price, unit),
        Column(tr("Mark"), "mark", lambda value: Cell(price(value), "strong"), unit),
        Column(tr("Trades"), "trades", whole),
        Column(tr("Contracts"), "quantity", whole),
        Column(tr("Liquidity"), "liquidity"),
        Column(tr("Price"), "implied_vol", percent(), tr("Volatility")),
        Column(tr("Mark"), "mark_vol", percent(), tr("Volatility")),
        Column(tr("Delta"), "delta", fixed(2)),
        Column(tr("Gamma"), "gamma", fixed(3)),
        Column(tr("Vega"), "vega", greek, unit),
        Column(tr("Theta"), "theta", greek, unit),
        Column(tr("Caveats"), "caveat"),
    ]
    optional = ("style", "bid", "ask", "trades", "quantity")
    unknown = [each for each in columns if each.key in optional and not rows[each.key].count()]
    notes = [
        tr(
            "The calls and the puts nearest the money: {shown} of {count} series.",
            shown=len(rows),
            count=series,
        )
    ]
    if unknown:
        names = ", ".join(each.title.lower() for each in unknown)
        notes.append(tr("Not in the data: {names}.", names=names))
    if rows["mark"].count():
        notes.append(tr("The Greeks are those of the mark."))
    else:
        notes.append(tr("There are no marks, so the Greeks are those of each option's own price."))
        unknown += [each for each in columns if each.key in ("mark", "mark_vol")]
    if rows["is_american_put"].any():
        notes.append(tr("American puts are priced as European ones."))
    level = (
        tr("no spot price")
        if spot is None
        else tr("spot {price} {unit}", price=price(spot), unit=unit)
    )
    caption = f"{tr('{name}, expiry {expiry}', name=name, expiry=expiry)}, {level}"
    shown = [
        row
        | {key: row[key] and words(row[key]) for key in ("type", "style", "liquidity")}
        | {"caveat": word_list(row["caveat"])}
        for row in rows.to_dicts()
    ]
    return table(caption, shown, [each for each in columns if each not in unknown], " ".join(notes))
