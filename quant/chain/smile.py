"""The day's volatility smile, for marking an option that did not trade."""

import numpy as np
import polars as pl
import scipy

from gregas.quant.support.arrays import Floats

# Beyond these deltas a tick or a stale trade moves the implied volatility by many points.
_RELIABLE_DELTAS = (0.03, 0.75)
_STALE_VOL_RATIO = 1.5


def with_smile_vol(targets: pl.DataFrame, quotes: pl.DataFrame) -> pl.DataFrame:
    """Add smile_vol and smile_source to rows of date, underlying, type, expiry, years, moneyness.

    `quotes` has date, underlying, expiry, years, moneyness, implied_vol and delta, as in
    option_analytics. A smile is a running median of three in log moneyness, joined by straight
    lines and flat at its ends. The source is `same_type` (and expiry), `same_expiry`, or
    `other_expiry` when the nearest quoted one is borrowed with moneyness scaled by the root of
    time. Both are null on a day with no implied volatility.
    """
    # When the market's forward is not the model's, calls and puts lie on separate smiles. On the
    # Ibovespa a shared one marks calls too high and puts too low, by several percent.
    numbered, quotes = targets.with_row_index("target"), _without_stale_quotes(quotes)
    by_type = pl.concat(
        _from_all(numbered.filter(type=kind), quotes.filter(pl.col("delta") * sign > 0))
        for kind, sign in (("call", 1), ("put", -1))
    ).filter(smile_source="same_expiry")
    others = _from_all(numbered.join(by_type, on="target", how="anti"), quotes)
    marked = pl.concat([by_type.with_columns(smile_source=pl.lit("same_type")), others])
    return marked.sort("target").drop("target")


def _without_stale_quotes(chains: pl.DataFrame) -> pl.DataFrame:
    """Deep in the money, a trade made before a large move implies a volatility so high that its
    delta looks sound. Such quotes stand far above the day's out-of-the-money ones."""
    vol = pl.col("implied_vol")
    is_in_the_money = pl.col("delta") * (pl.col("moneyness") - 1) > 0
    usual = vol.filter(~is_in_the_money).median().over("date", "underlying")
    return chains.filter(~(is_in_the_money & (vol > _STALE_VOL_RATIO * usual)).fill_null(False))


def _from_all(targets: pl.DataFrame, quotes: pl.DataFrame) -> pl.DataFrame:
    day = ["date", "underlying"]
    is_reliable = pl.col("delta").abs().is_between(*_RELIABLE_DELTAS)
    usable = (
        quotes.select(*day, "expiry", "years", "moneyness", "implied_vol", "delta")
        .join(targets.select(day), on=day, how="semi")
        .filter(pl.col("implied_vol").is_not_null())
        .filter(is_reliable | ~is_reliable.any().over(day))
        .sort(*day, "expiry", "moneyness", "implied_vol")
        .with_row_index("row")
    )
    smiles = usable.group_by(*day, quoted_expiry="expiry").agg(
        start=pl.col("row").min(), size=pl.len(), quoted_years=pl.col("years").first()
    )
    wanted = (
        targets.select(*day, "expiry", "years", "moneyness")
        .with_row_index("row")
        .drop_nulls()
        .group_by(*day, "expiry", "years")
        .agg("row")
        .join(smiles, on=day)
        .sort((pl.col("quoted_expiry") - pl.col("expiry")).abs(), "quoted_expiry")
        .unique([*day, "expiry", "years"], keep="first")
        .select(
            *("row", "start", "size"),
            is_own=pl.col("quoted_expiry") == pl.col("expiry"),
            stretch=(pl.col("quoted_years") / pl.col("years").clip(1e-6)).sqrt(),
        )
    )
    quoted_at, quoted_vol = usable["moneyness"].log().to_numpy(), usable["implied_vol"].to_numpy()
    wanted_at = targets["moneyness"].log().to_numpy()
    vols = np.full(targets.height, np.nan)
    is_same = np.zeros(targets.height, dtype=bool)
    for rows, start, size, is_own, stretch in wanted.iter_rows():
        smile = slice(start, start + size)
        at = wanted_at[rows] * (1.0 if is_own else stretch)
        vols[rows] = np.interp(at, quoted_at[smile], _smoothed(quoted_vol[smile]))
        is_same[rows] = is_own
    source = (
        pl.when(pl.Series(is_same)).then(pl.lit("same_expiry")).otherwise(pl.lit("other_expiry"))
    )
    return targets.with_columns(smile_vol=pl.Series(vols).fill_nan(None)).with_columns(
        smile_source=pl.when(pl.col("smile_vol").is_not_null()).then(source)
    )


def _smoothed(vols: Floats) -> Floats:
    return scipy.ndimage.median_filter(vols, size=3, mode="nearest")
