"""Implied volatility and Greeks for every quote."""

from gregas.quant.chain.analytics import option_analytics
from gregas.quant.curves import SHORT_RATE_MAX_AGE
from gregas.tasks.engine.contract import Batch, Frames, Read, Stage
from gregas.tasks.settings import Settings


def _reads(settings: Settings) -> tuple[Read, ...]:
    return (
        Read("option_quotes"),
        Read("prices", columns=("date", "ticker", "close")),
        Read("futures", columns=("date", "underlying", "expiry", "settlement")),
        Read("curve_vertices", back=SHORT_RATE_MAX_AGE, of="market"),
    )


def _compute(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    rows = option_analytics(
        batch.within(frames["option_quotes"]),
        frames["prices"],
        frames["curve_vertices"],
        frames["futures"],
        batch.market,
        price=settings.pricing.price,
        implies_yield=settings.pricing.b3_yield == "implied",
        min_trades=settings.var.min_trades,
    )
    return {"option_analytics": rows.sort("date", "underlying", "expiry", "ticker")}


STAGES = (
    Stage(
        "analytics",
        writes=("option_analytics",),
        reads=_reads,
        compute=_compute,
        shaped_by=lambda settings: (settings.pricing, settings.var.min_trades),
    ),
)
