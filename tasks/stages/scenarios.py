"""The daily risk factors, from which options and portfolios take their scenarios."""

from gregas.quant.var.scenarios import risk_factors
from gregas.tasks.engine.contract import Batch, Frames, Read, Stage
from gregas.tasks.settings import Settings
from gregas.tasks.stages.garch import STAGES as GARCH_STAGES

_CONTRACT = ("date", "underlying", "ticker", "expiry")


def scenario_read(settings: Settings, *, linked: bool = False) -> Read:
    """The risk factors that give a cell its scenarios: its own, or its linked underlyings'."""
    return Read(
        "risk_factors",
        back=settings.scenarios.window - 1,
        of="linked" if linked else "own",
        columns=("date", "underlying", "standardised_return", "implied_vol_change"),
    )


def _reads(settings: Settings) -> tuple[Read, ...]:
    return (
        Read("garch_vols", columns=("date", "underlying", "standardised_return")),
        Read(
            "option_analytics",
            back=1,
            columns=(*_CONTRACT, "business_days", "implied_vol", "delta"),
            where="var_status = 'eligible'",
        ),
    )


def _factors(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    factors = risk_factors(frames["garch_vols"], frames["option_analytics"], batch.market)
    return {"risk_factors": factors.sort("date", "underlying")}


STAGES = (
    Stage(
        "risk_factors",
        writes=("risk_factors",),
        reads=_reads,
        compute=_factors,
        shaped_by=lambda settings: None,
        cells=next(stage.cells for stage in GARCH_STAGES if stage.name == "garch_vols"),
        batch_weight=10_000,  # days of one underlying, each with its options
    ),
)
