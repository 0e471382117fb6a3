"""The forecasts of single options by every method of the `model` family."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from gregas.quant.markets import Market
from gregas.quant.var import calibration, methods
from gregas.quant.var.calibrated import loss_path
from gregas.quant.var.delta_gamma import VOL_SOURCES
from gregas.quant.var.filtered_historical import filtered_historical_var
from gregas.quant.var.methods import SIDES, Variant
from gregas.quant.var.revaluation import Options, full_revaluation_var

GROUP = ["underlying", "type"]  # the options that share a calibrated threshold


class ModelRules(NamedTuple):
    confidences: tuple[float, ...]  # ascending
    window: int
    min_scenarios: int
    tick: float


class Inputs(NamedTuple):
    """What a method may forecast from."""

    sample: pl.DataFrame
    options: Options
    factors: pl.DataFrame
    thresholds: pl.DataFrame
    market: Market
    rules: ModelRules


def forecast_errors(sample: pl.DataFrame, market: Market, tick: float) -> pl.DataFrame:
    """date, underlying, type, long and short: the z that covers each side's loss, where known.

    `sample` comes from `with_reference_vols`, and has pnl.
    """
    options, pnl = Options.of(sample, market), sample["pnl"].to_numpy()
    errors = {
        side: loss_path(sample, options, sign, tick).error(pnl) for side, sign in SIDES.items()
    }
    return sample.with_columns(**errors).drop_nulls("pnl").select("date", *GROUP, *SIDES)


def calibrated_thresholds(
    sample: pl.DataFrame,
    errors: pl.DataFrame,
    market: Market,
    confidences: tuple[float, ...],
    window: int,
) -> pl.DataFrame:
    """date, underlying, type, confidence, sessions, long_z and short_z, from `forecast_errors`."""
    days = sample.select("date", *GROUP).unique(maintain_order=True)
    z = {}
    for side in SIDES:
        z[side], sessions = calibration.calibrated_z(
            days, errors.select("date", *GROUP, error=side), GROUP, market, confidences, window
        )
    return pl.concat(
        days.with_columns(
            confidence=pl.lit(level),
            sessions=sessions,
            **{f"{side}_z": z[side][row] for side in SIDES},
        )
        for row, level in enumerate(confidences)
    )


def model_var(
    sample: pl.DataFrame,
    factors: pl.DataFrame,
    thresholds: pl.DataFrame,
    market: Market,
    rules: ModelRules,
) -> pl.DataFrame:
    """`sample` once for each confidence, with a column for each model's variants and statuses.

    Args:
        sample: From `with_reference_vols`, with garch_vol, sorted by underlying and date.
        factors: Shaped like risk_factors.
        thresholds: From `calibrated_thresholds`.
    """
    inputs = Inputs(sample, Options.of(sample, market), factors, thresholds, market, rules)
    levels: dict[float, list[pl.Series]] = {level: [] for level in rules.confidences}
    for method, source in methods.method_sources("model"):
        names = {side: Variant(method, source, side).column for side in SIDES}
        names["status"] = methods.status_column(method, source)
        for columns, var in zip(levels.values(), FORECASTERS[method](inputs, source), strict=True):
            columns += var.rename(names).get_columns()
    return pl.concat(
        sample.with_columns(*columns, confidence=pl.lit(level)) for level, columns in levels.items()
    )


def _ok_unless(condition: pl.Series, status: str) -> pl.Expr:
    return pl.when(condition).then(pl.lit(status)).otherwise(pl.lit("ok"))


def _full_revaluation(inputs: Inputs, vol_source: str) -> list[pl.DataFrame]:
    vol = inputs.sample[VOL_SOURCES[vol_source]]
    return [
        pl.DataFrame(
            {
                side: full_revaluation_var(inputs.options, vol.to_numpy(), level, sign)
                for side, sign in SIDES.items()
            }
        ).with_columns(status=_ok_unless(vol.is_null(), f"no_{vol_source}_vol"))
        for level in inputs.rules.confidences
    ]


def _filtered_historical(inputs: Inputs, vol_source: str) -> list[pl.DataFrame]:
    rules = inputs.rules
    return filtered_historical_var(
        *(inputs.sample, inputs.options, inputs.factors, inputs.market, rules.confidences),
        window=rules.window,
        min_scenarios=rules.min_scenarios,
    )


def _calibrated(inputs: Inputs, vol_source: str) -> list[pl.DataFrame]:
    sample, day = inputs.sample, ["date", *GROUP]
    paths = {
        side: loss_path(sample, inputs.options, sign, inputs.rules.tick)
        for side, sign in SIDES.items()
    }
    var = dict.fromkeys(SIDES, np.zeros(sample.height))
    tables = []
    for level in inputs.rules.confidences:
        thresholds = sample.select(day).join(
            inputs.thresholds.filter(confidence=level), on=day, maintain_order="left"
        )
        # Far from the money, rounding alone could lower the loss as z rises.
        var = {
            side: np.maximum(var[side], path.loss(thresholds[f"{side}_z"].to_numpy()))
            for side, path in paths.items()
        }
        is_cold = thresholds["sessions"] < calibration.WARM_SESSIONS
        status = _ok_unless(is_cold, "short_calibration")
        tables.append(pl.DataFrame(var).with_columns(status=status))
    return tables


# Each takes a vol source, and gives for each confidence long, short and status in sample order.
FORECASTERS: dict[str, Callable[[Inputs, str], list[pl.DataFrame]]] = {
    methods.FULL_REVALUATION.name: _full_revaluation,
    methods.FILTERED_HISTORICAL.name: _filtered_historical,
    methods.CALIBRATED.name: _calibrated,
}
