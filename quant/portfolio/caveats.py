"""Everything that a reader of a portfolio's figure should know about it."""

from collections.abc import Mapping

import polars as pl

from gregas.quant.support.arrays import Integers

# From worst to mildest, which is the order in which a row lists them.
MEANINGS = {
    "partial": "Some holdings could not be valued. The figures cover only the rest.",
    "not_yet_quoted": "No price or live contract of it is known. It may be mistyped or expired.",
    "unsupported": "Options on futures and on rates are not supported.",
    "already_expired": "It has expired, and its terms or its settlement are unknown.",
    "on_basket": "A corporate event moved this option onto a basket of shares, which has no price.",
    "no_multiplier": "A future's size is unknown: add it to multipliers under [book].",
    "no_price": "A bond or a future has no recent price, or lacks the dollar or the IPCA index.",
    "no_spot": "An underlying has had no close for more than 20 sessions.",
    "no_rate": "There is no interest-rate curve for this date.",
    "no_vol": "An underlying has no volatility, implied or from GARCH.",
    "no_garch_vol": "An underlying has no GARCH volatility, which this method needs.",
    "too_few_scenarios": "There are too few past sessions for this method and confidence.",
    "risk_not_measured": "A holding with no proxy counts in net assets, but in no figure of risk.",
    "possible_split": "A price jumped as if by a split that is not recorded, or recorded wrongly.",
    "reused_ticker": "An undated row's ticker has named several contracts.",
    "stale_spot": "A price of an earlier session stands in for the day's.",
    "unpriced_event": "An event within the horizon is left out, since no option sizes its jump.",
    "priced_jump": "Options price a jump that the figure lacks. Give its date in known_events.",
    "carried_price": "A bond or a future has no price of the day, and is carried on the curve.",
    "stale_vol": "A GARCH volatility of an earlier session stands in for the day's.",
    "garch_replaced": "A GARCH volatility is missing or implausible, so a filtered one stands in.",
    "no_scenarios": "With too few past sessions, the figure is a fat-tailed full revaluation.",
    "no_vol_changes": "Too few moves of a surface are known, so typical ones are assumed.",
    "borrowed_from_index": "A share with little history takes some of its moves from the index.",
    "proxied": "A ticker with little history takes the moves that it lacks from its proxy.",
    "price_changes_imputed": "Over a tenth of the dollar's or a future's moves are filled in.",
    "vol_changes_imputed": "Over a tenth of a surface's past moves are filled in from other days.",
    "rate_changes_imputed": "Over a tenth of the curve's past moves are filled in or assumed.",
    "premium_imputed": "A future has few past settlements, so its premium's moves are filled in.",
    "short_calibration": "Under half of the scenario window has data.",
    "known_event": "The figure includes the jump that options price for an event in the horizon.",
    "carried_surface": "An option's underlying had no usable option quote that day.",
    "outside_quote": "An option's mark lies outside its own tight closing bid and ask.",
    "delivery_due": "An option is in the money and delivers shares within five business days.",
    "delivered": "Shares or cash from an exercise are held, which the positions do not list.",
    "expired": "The contract settled at this close.",
}
# Why a holding has no value.
UNVALUED = (
    *("not_yet_quoted", "unsupported", "already_expired", "no_multiplier", "no_price"),
    *("on_basket", "no_spot", "no_rate", "no_vol"),
)
# A set of caveats is an integer with these bits.
BITS = {name: 1 << place for place, name in enumerate(MEANINGS)}
SEPARATOR = ", "


def bits_where(conditions: Mapping[str, pl.Expr]) -> pl.Expr:
    """The set of the caveats whose condition holds."""
    return pl.sum_horizontal(
        pl.lit(0, pl.Int64),
        *(holds.fill_null(False).cast(pl.Int64) * BITS[name] for name, holds in conditions.items()),
    )


def as_text(sets: Integers | pl.Series) -> pl.Series:
    """Each set's names, worst first; null for an empty one.

    >>> as_text(pl.Series([0, BITS["stale_spot"] | BITS["partial"]])).to_list()
    [None, 'partial, stale_spot']
    """
    numbers = pl.Series(sets, dtype=pl.Int64)
    texts = {
        number: SEPARATOR.join(name for name, bit in BITS.items() if number & bit) or None
        for number in numbers.unique()
    }
    return numbers.replace_strict(texts, return_dtype=pl.String).cast(pl.String)


def as_bits(texts: pl.Series) -> pl.Series:
    """The reverse of `as_text`."""
    numbers = {
        text: sum(BITS[name] for name in text.split(SEPARATOR))
        for text in texts.drop_nulls().unique()
    }
    return texts.replace_strict(numbers, default=0, return_dtype=pl.Int64).cast(pl.Int64)


def worst(caveats: pl.Expr) -> pl.Expr:
    """The `status` that goes with a text of caveats."""
    return caveats.str.split(SEPARATOR).list.first().fill_null("ok")
