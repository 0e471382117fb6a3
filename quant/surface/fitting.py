"""Each day's surface: its own quotes, weighed against what the sessions before it said."""

import numpy as np
import polars as pl

from gregas.quant.markets import SESSIONS_PER_YEAR, Market
from gregas.quant.support.session_windows import windows
from gregas.quant.surface import chains, factors, memory
from gregas.quant.surface.admissible import admissible
from gregas.quant.surface.borrowing import shows_borrowing_fee
from gregas.quant.surface.chains import DAY, SLICE
from gregas.quant.surface.exercise import least_forwards
from gregas.quant.surface.noise import ratio
from gregas.quant.surface.smile import Smile
from gregas.quant.surface.wing_fit import fit_wings
from gregas.quant.surface.wings import text_of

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
    first, _ = windows(days, history, ["underlying"], market, memory.MEMORY, 0)
    today = days["row"].to_numpy().astype(np.int64)
    prior, start = memory.recalled(history, first, today, market)

    def seen(flags: pl.Series) -> pl.Series:
        counts = np.append(0, np.cumsum(flags.to_numpy()))
        return pl.Series(counts[today + 1] > counts[first])

    days = days.with_columns(
        recalls_quotes=seen(history["quotes_used"] > 0),
        recalls_forward=seen(history["forward_source"].is_not_null()),
    )
    expiries = chains.with_discounts(_expiries(days, history, market), vertices, market)
    futures = chains.usable_futures(futures, days, expiries, vertices, market)
    usable = chains.usable_quotes(quotes, days, expiries, market)
    # Prices that tell nothing of volatility must not move a guess.
    is_guess = ~pl.col("recalls_quotes") & ~pl.Series(factors.has_vol(days))
    usable = usable.join(days.filter(is_guess), on=DAY, how="anti", maintain_order="left")
    is_lost = is_guess & (pl.col("forward_source") == "parity")
    days = days.with_columns(
        pl.when(~is_lost).then("forward_source"), pl.col("recalls_forward") & ~is_guess
    )
    has_fee = shows_borrowing_fee(days, usable, market) | factors.recalls_fee(prior, days, market)
    days = days.with_columns(is_hard_to_borrow=has_fee)
    prior = factors.with_fee(prior, has_fee)
    solution = chains.solve(days, expiries, usable, futures, prior, start, market)
    # A future's expiry that no option has is dropped here.
    fitted = solution.expiries.join(
        days.select(*DAY, "spot", "is_hard_to_borrow"), on=DAY, maintain_order="left"
    ).join(expiries.group_by(SLICE).agg(pl.col("discount").min()), on=SLICE, maintain_order="left")
    calls = _american_calls(fitted, expiries, quotes, market)
    return _rows(days, expiries, _with_smiles(solution._replace(expiries=fitted), calls))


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
    oldest = pl.Series(market.shift(days["date"], -memory.MEMORY))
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


def _american_calls(
    fitted: pl.DataFrame, expiries: pl.DataFrame, quotes: pl.DataFrame, market: Market
) -> pl.DataFrame:
    """Each strike of a call that `least_forwards` looks after, with its first and last row."""
    is_share = ~pl.col("underlying").is_in(sorted(market.indices))
    may_be_american = (pl.col("style") == "american").fill_null(is_share)
    rows = fitted.select(*SLICE, "day", row=pl.int_range(pl.len())).join(expiries, on=SLICE)
    return (
        quotes.lazy()
        .filter(pl.col("type") == "call", may_be_american & market.protects_dividends)
        .join(rows.lazy(), on=[*DAY, "expiry"])
        .group_by("day", "strike")
        .agg(first=pl.col("row").min(), last=pl.col("row").max())
        .collect()
    )


def _with_smiles(solution: chains.Solution, calls: pl.DataFrame) -> pl.DataFrame:
    """Its expiries with their parameters and wings, free of arbitrage, and the forward."""
    fitted = solution.expiries
    names = ("years", "spot", "discount", "level", "skew", "bend", "basis")
    years, spot, discount, level, skew, bend, basis = (fitted[name].to_numpy() for name in names)
    place = fitted.select(pl.int_range(pl.len()).over(DAY)).to_series().to_numpy()
    theta = np.exp(2 * level) * years
    psi = 2 * np.exp(bend) * np.cosh(skew) * np.sqrt(theta)
    theta, rho, psi = admissible(theta, np.tanh(skew), psi, place)
    may_exercise = fitted["is_hard_to_borrow"].to_numpy()
    basis = np.where(may_exercise, np.minimum(basis, 0.0), basis)  # a fee only lowers a forward
    smiles = Smile(years, spot, spot * np.exp(basis) / discount, discount, theta, rho, psi)
    # The lowest strike of an expiry, or of a later one, is the first to be worth exercising.
    lowest = np.full(place.size, np.nan)
    np.fmin.at(lowest, calls["last"].to_numpy(), calls["strike"].to_numpy())
    so_far = pl.col("strike").fill_nan(None).cum_min(reverse=True).backward_fill().over("day")
    checked = (
        fitted.select("day", row=pl.int_range(pl.len()), strike=lowest)
        .select("row", so_far)
        .drop_nulls()
    )

    def raised(smiles: Smile, calls: pl.DataFrame) -> Smile:
        rows, strikes = calls["row"].to_numpy(), calls["strike"].to_numpy()
        return smiles._replace(forward=least_forwards(smiles, place, rows, strikes, may_exercise))

    # Wings are fitted on the raised forward, and then every strike is checked on them.
    final = raised(smiles, checked)
    later = calls.filter(pl.col("first") < pl.col("last")).select(
        row=pl.int_ranges(pl.col("first") + 1, pl.col("last") + 1), strike="strike"
    )
    final = final.with_wings(fit_wings(final, place, solution))
    final = raised(final, pl.concat([checked, later.explode("row")]))
    return fitted.drop("spot", "discount", "is_hard_to_borrow").with_columns(
        ssvi_theta=theta,
        ssvi_rho=rho,
        ssvi_psi=psi,
        wings=text_of(final.wings),
        forward=final.forward,
        is_raised=final.forward > smiles.forward,
    )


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
        pl.lit("assumed"),
    )
    fit = {
        "forward": pl.col("forward"),
        "forward_source": pl.coalesce(
            pl.when("is_raised").then(pl.lit("exercise_bound")),
            "forward_source",
            pl.when("recalls_forward").then(pl.lit("earlier_days")).otherwise(pl.lit("carry")),
        ),
        "atm_vol": atm_vol,
        **{name: pl.col(name) for name in ("ssvi_theta", "ssvi_rho", "ssvi_psi")},
        "fit_error": pl.when(used > 0).then(
            ratio(pl.col("squared_error"), pl.col("information")).sqrt()
        ),
        "wings": pl.col("wings"),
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
