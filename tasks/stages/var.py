"""The options that get a VaR with their next-day outcomes, and the three published methods."""

from gregas.quant.chain.analytics import with_price
from gregas.quant.corporate_events import corporate_events
from gregas.quant.var.delta_gamma import option_var
from gregas.quant.var.sample import maturity_bucket, moneyness_bucket, with_outcomes
from gregas.tasks.engine.contract import Batch, Frames, Read, Stage
from gregas.tasks.settings import Settings

_CONTRACT = ("date", "ticker", "expiry", "underlying")
_TERMS = ("type", "strike", "price", "spot", "trades", "business_days", "years", "rate")
_QUOTE = ("strike", "close", "bid", "ask", "quantity")
_ORDER = ("date", "underlying", "expiry", "ticker")


def _sample_reads(settings: Settings) -> tuple[Read, ...]:
    return (
        Read(
            "option_analytics",
            columns=(*_CONTRACT, *_TERMS, "dividend_yield", "implied_vol", "moneyness"),
            where="var_status = 'eligible'",
        ),
        Read("garch_vols", columns=("date", "underlying", "vol")),
        Read("option_quotes", ahead=1, columns=(*_CONTRACT, *_QUOTE)),
        Read("prices", ahead=1, columns=("date", "ticker", "return_status")),
        Read("dividends", ahead=1),
        Read("splits", ahead=1),
    )


def _sample(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    priced = with_price(frames["option_quotes"], batch.market, settings.pricing.price)
    quotes = priced.select(*_CONTRACT, "strike", "price")
    vols = frames["garch_vols"].rename({"vol": "garch_vol"})
    options = frames["option_analytics"].join(vols, on=["date", "underlying"], how="left")
    events = corporate_events(frames["dividends"], frames["splits"])
    sample = with_outcomes(options, quotes, frames["prices"], events, batch.market).with_columns(
        moneyness_bucket=moneyness_bucket(), maturity_bucket=maturity_bucket()
    )
    return {"internal.var_sample": sample.sort(_ORDER)}


def _published(frames: Frames, batch: Batch, settings: Settings) -> Frames:
    sample = batch.within(frames["internal.var_sample"]).sort(_ORDER)
    return {"internal.published_var": option_var(sample, settings.var.confidences)}


STAGES = (
    Stage(
        "var_sample",
        writes=("internal.var_sample",),
        reads=_sample_reads,
        compute=_sample,
        shaped_by=lambda settings: settings.pricing.price,
    ),
    Stage(
        "published_var",
        writes=("internal.published_var",),
        reads=lambda settings: (Read("internal.var_sample"),),
        compute=_published,
        shaped_by=lambda settings: settings.var.confidences,
    ),
)
