"""Each day's surface: its own quotes, weighed against what the sessions before it said."""

import numpy as np
import polars as pl

from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.support.session_windows import windows
from gregas.quant.surface import beliefs, chains
from gregas.quant.surface.admissible import admissible
from gregas.quant.surface.chains import DAY, SLICE
from gregas.quant.surface.noise import ratio

_FIRM_QUOTES, _FIRM_ERROR = 5, 0.03  # an expiry's own quotes, and their error as a share of its vol


def fit_surfaces(
    days: pl.DataFrame,
    evidence: pl.DataFrame,
    quotes: pl.DataFrame,
    futures: pl.DataFrame,
    vertices: pl.DataFrame,
    market: Market,
) -> pl.DataFrame:
    """The rows of vol_surfaces for `days` (underlying, date).

    `evidence` comes from `daily_evidence`, for those days and the MEMORY sessions before each.
    The other frames are as there, for those days alone.
    """
    history = evidence.sort(DAY)
    days = history.with_row_index("row").join(days, on=DAY, how="semi", maintain_order="left")
    first, _ = windows(days, history, ["underlying"], market, beliefs.MEMORY, 0)
    today = days["row"].to_numpy().astype(np.int64)
    prior, start = beliefs.recalled(history, first, today, market)

    def seen(flags: pl.Series) -> pl.Series:
        counts = np.append(0, np.cumsum(flags.to_numpy()))
        return pl.Series(counts[today + 1] > counts[first])

    days = days.with_columns(
        recalls_quotes=seen(history["quotes_used"] > 0),
        recalls_forward=seen(history["forward_source"].is_not_null()),
    )
    expiries = chains.with_discounts(_expiries(days, history, market), vertices, market)
    futures = chains.usable_futures(futures, days, expiries, vertices, market)
    quotes = chains.usable_quotes(quotes, days, expiries, market)
    fitted = chains.solve(days, expiries, quotes, futures, prior, start, market).expiries
    return _rows(days, expiries, _with_parameters(fitted))


def _expiries(days: pl.DataFrame, history: pl.DataFrame, market: Market) -> pl.DataFrame:
    """Those quoted within the memory and, if none is a year away, the session that is."""
    quoted = (
        history.select(*DAY, expiry="expiries")
        .explode("expiry")
        .drop_nulls()
        .with_columns(last_quoted="date")
        .sort("date")
    )
    spans = quoted.group_by("underlying", "expiry").agg(since=pl.col("date").min())
    oldest = pl.Series(market.shift(days["date"], -beliefs.MEMORY))
    recent = (
        days.select(*DAY, oldest=oldest)
        .join(spans, on="underlying")
        .filter(pl.col("date").is_between("since", "expiry"))
        .sort("date")
        .join_asof(quoted, on="date", by=["underlying", "expiry"], check_sortedness=False)
        .filter(pl.col("last_quoted") >= pl.col("oldest"))
        .select(*DAY, "expiry")
    )
    far = (
        days.select(*DAY, expiry=pl.Series(market.shift(days["date"], SESSIONS_PER_YEAR)))
        .join(recent.group_by(DAY).agg(last=pl.col("expiry").max()), on=DAY, how="left")
        .filter((pl.col("last") < pl.col("expiry")).fill_null(True))
    )
    return pl.concat([recent, far.drop("last")])


def _with_parameters(fitted: pl.DataFrame) -> pl.DataFrame:
    level, skew, bend = (fitted[name].to_numpy() for name in ("level", "skew", "bend"))
    theta = np.exp(2 * level) * fitted["years"].to_numpy()
    psi = 2 * np.exp(bend) * np.cosh(skew) * np.sqrt(theta)
    theta, rho, psi = admissible(theta, np.tanh(skew), psi, fitted["place"].to_numpy())
    return fitted.with_columns(ssvi_theta=theta, ssvi_rho=rho, ssvi_psi=psi)


def _rows(days: pl.DataFrame, expiries: pl.DataFrame, fitted: pl.DataFrame) -> pl.DataFrame:
    used, atm_vol = pl.col("quotes_used"), ratio(pl.col("ssvi_theta"), pl.col("years")).sqrt()
    is_firm = (used >= _FIRM_QUOTES) & (pl.col("information") * (_FIRM_ERROR * atm_vol) ** 2 >= 1)
    last_quoted = pl.col("years").filter(used > 0).max().over(DAY)
    causes = {
        "no_spot": pl.col("spot").is_null(),
        "no_rate": pl.col("discount").is_null(),
        "ok": is_firm,
        "thin": used > 0,
        "interpolated": pl.col("years") < last_quoted,
        "extrapolated": pl.col("years") > last_quoted,
        "carried": pl.col("recalls_quotes"),
        "garch": pl.col("garch_vol").is_not_null(),
        "historical": pl.col("recent_vol").is_not_null(),
    }
    status = pl.coalesce(
        *(pl.when(holds).then(pl.lit(name)) for name, holds in causes.items()),
        pl.lit("no_volatility"),
    )
    fit = {
        "forward": ratio(pl.col("spot") * pl.col("basis").exp(), pl.col("discount")),
        "forward_source": pl.coalesce(
            "forward_source",
            pl.when("recalls_forward").then(pl.lit("earlier_days")).otherwise(pl.lit("carry")),
        ),
        "atm_vol": atm_vol,
        **{name: pl.col(name) for name in ("ssvi_theta", "ssvi_rho", "ssvi_psi")},
        "fit_error": pl.when(used > 0).then(
            ratio(pl.col("squared_error"), pl.col("information")).sqrt()
        ),
    }
    has_fit = ~pl.col("status").str.starts_with("no_")
    return (
        expiries.join(fitted, on=SLICE)
        .join(days.drop("quotes_used", "readings", "expiries"), on=DAY)
        .with_columns(status=status)
        .select(
            *("date", "underlying", "expiry", "years", "spot", "discount", "status"),
            used.cast(pl.Int64),
            *(pl.when(has_fit).then(value).alias(name) for name, value in fit.items()),
        )
        .sort("date", "underlying", "expiry")
    )
