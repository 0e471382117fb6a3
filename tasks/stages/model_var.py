"""The repriced VaR of single options: full revaluation, filtered historical and calibrated."""

import numpy as np
import polars as pl

from gregas.quant.var import calibration
from gregas.quant.var.calibrated import loss_path, with_reference_vols
from gregas.quant.var.delta_gamma import SIDES, VOL_SOURCES
from gregas.quant.var.filtered_historical import filtered_historical_var
from gregas.quant.var.revaluation import Options, full_revaluation_var
from gregas.tasks.engine.contract import Batch, Frames, Read, Stage
from gregas.tasks.settings import Settings
from gregas.tasks.stages.scenarios import scenario_read

_GROUP = ["underlying", "type"]
_TERMS = (
    *("date", "ticker", "expiry", "underlying", "type", "strike", "price", "spot", "years"),
    *("rate", "dividend_yield", "implied_vol", "pnl"),
)
_LABELS = ("moneyness_bucket", "maturity_bucket", "pnl_status")


def _sample(frames: Frames, batch: Batch) -> tuple[pl.DataFrame, Options]:
    sample = batch.within(with_reference_vols(frames["internal.var_sample"], batch.market))
    sample = sample.sort("underlying", "date", "expiry", "ticker")
    return sample, Options.of(sample, batch.market)


def _errors(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    sample, options = _sample(frames, batch)
    errors = {
        side: loss_path(sample, options, sign, settings.scenarios.tick).error(
            sample["pnl"].to_numpy()
        )
        for side, sign in SIDES.items()
    }
    rows = sample.with_columns(**errors).drop_nulls("pnl")
    return {"internal.var_errors": rows.select("date", *_GROUP, *SIDES)}


def _thresholds(
    sample: pl.DataFrame, frames: Frames, batch: Batch, settings: Settings
) -> pl.DataFrame:
    """The rows of var_calibrations."""
    levels = settings.var.confidences
    days = sample.select("date", *_GROUP).unique(maintain_order=True)
    z = {}
    for side in SIDES:
        errors = frames["internal.var_errors"].select("date", *_GROUP, error=side)
        z[side], sessions = calibration.calibrated_z(
            days, errors, _GROUP, batch.market, levels, settings.scenarios.calibration_window
        )
    return pl.concat(
        days.with_columns(
            confidence=pl.lit(level),
            sessions=sessions,
            **{f"{side}_z": z[side][row] for side in SIDES},
        )
        for row, level in enumerate(levels)
    )


def _forecasts(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    levels, chosen = settings.var.confidences, settings.scenarios
    sample, options = _sample(frames, batch)
    historical = filtered_historical_var(
        *(sample, options, frames["risk_factors"], batch.market, levels),
        window=chosen.window,
        min_scenarios=chosen.min_scenarios,
    )
    thresholds = _thresholds(sample, frames, batch, settings)
    paths = {side: loss_path(sample, options, sign, chosen.tick) for side, sign in SIDES.items()}
    lower = dict.fromkeys(SIDES, np.zeros(sample.height))
    tables = []
    for level, scenario_var in zip(levels, historical, strict=True):
        rows = sample.join(
            thresholds.filter(confidence=level), on=["date", *_GROUP], maintain_order="left"
        )
        columns = {f"filtered_historical__implied__{each.name}": each for each in scenario_var}
        for side, sign in SIDES.items():
            # Far from the money, rounding alone could lower the loss as z rises.
            lower[side] = np.maximum(lower[side], paths[side].loss(rows[f"{side}_z"].to_numpy()))
            columns[f"calibrated__implied__{side}"] = pl.Series(lower[side])
            for source, vol in VOL_SOURCES.items():
                var = full_revaluation_var(options, sample[vol].to_numpy(), level, sign)
                columns[f"full_revaluation__{source}__{side}"] = pl.Series(var)
        tables.append(rows.with_columns(**columns, **_statuses()))
    return {"internal.model_var": pl.concat(tables), "var_calibrations": thresholds}


def _statuses() -> dict[str, pl.Expr]:
    def ok_unless(condition: pl.Expr, status: str) -> pl.Expr:
        return pl.when(condition).then(pl.lit(status)).otherwise(pl.lit("ok"))

    is_cold = pl.col("sessions") < calibration.WARM_SESSIONS
    return {
        "full_revaluation__implied__status": pl.lit("ok"),
        "full_revaluation__garch__status": ok_unless(pl.col("garch_vol").is_null(), "no_garch_vol"),
        "calibrated__implied__status": ok_unless(is_cold, "short_calibration"),
    }


def _forecast_reads(settings: Settings) -> tuple[Read, ...]:
    return (
        Read("internal.var_sample", back=1, columns=(*_TERMS, *_LABELS, "garch_vol")),
        # The errors dated d are known only at the next close.
        Read("internal.var_errors", back=settings.scenarios.calibration_window, ahead=-1),
        scenario_read(settings),
    )


STAGES = (
    Stage(
        "var_errors",
        writes=("internal.var_errors",),
        reads=lambda settings: (Read("internal.var_sample", back=1, columns=_TERMS),),
        compute=_errors,
        shaped_by=lambda settings: settings.scenarios.tick,
    ),
    Stage(
        "model_var",
        writes=("internal.model_var", "var_calibrations"),
        reads=_forecast_reads,
        compute=_forecasts,
        shaped_by=lambda settings: (settings.var.confidences, settings.scenarios),
    ),
)
