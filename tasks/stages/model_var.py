"""The repriced VaR of single options: full revaluation, filtered historical and calibrated."""

import polars as pl

from gregas.quant.var.calibrated import with_reference_vols
from gregas.quant.var.forecasts import ModelRules, calibrated_thresholds, forecast_errors, model_var
from gregas.tasks.engine.contract import Batch, Frames, Read, Stage
from gregas.tasks.settings import Settings
from gregas.tasks.stages.scenarios import scenario_read

_TERMS = (
    *("date", "ticker", "expiry", "underlying", "type", "strike", "price", "spot", "years"),
    *("rate", "dividend_yield", "implied_vol", "pnl"),
)
_LABELS = ("moneyness_bucket", "maturity_bucket", "pnl_status")


def _sample(frames: Frames, batch: Batch) -> pl.DataFrame:
    sample = batch.within(with_reference_vols(frames["internal.var_sample"], batch.market))
    return sample.sort("underlying", "date", "expiry", "ticker")


def _errors(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    errors = forecast_errors(_sample(frames, batch), batch.market, settings.scenarios.tick)
    return {"internal.var_errors": errors}


def _forecasts(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    levels, chosen = settings.var.confidences, settings.scenarios
    sample = _sample(frames, batch)
    thresholds = calibrated_thresholds(
        sample, frames["internal.var_errors"], batch.market, levels, chosen.calibration_window
    )
    rules = ModelRules(levels, chosen.window, chosen.min_scenarios, chosen.tick)
    forecasts = model_var(sample, frames["risk_factors"], thresholds, batch.market, rules)
    return {"internal.model_var": forecasts, "var_calibrations": thresholds}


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
