"""The sections on what portfolios are held to: [stress.NAME], [[risk_limits]] and [liquidity]."""

import difflib
import math
import re
from collections.abc import Collection, Sequence
from typing import Annotated, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from gregas.quant.mandate import Limit, LimitMeasure, LiquidityRules, Scenario, read_scenario
from gregas.tasks.settings.section import Section

_SHARE = re.compile(r"(\d+(?:\.\d+|,\d{1,2})?) ?%")
_BY_CONFIDENCE = ("var", "expected_shortfall")
_OF_WHOLE_PORTFOLIOS = (*_BY_CONFIDENCE, "scenario")


class Stress(Section):
    """A named scenario. Either moves, such as PETR4 = "-20%", IBOV = "-8%", USD = "+10%",
    VOL = "+10pt", and DI, REAL or CUPOM = "+150bp"; or a past day, as date = 2020-03-09; or a past
    span, as from = 2020-02-26 and to = 2020-03-23.
    """

    model_config = ConfigDict(extra="allow")

    @model_validator(mode="after")
    def _is_readable(self) -> Self:
        self.scenario("")
        return self

    def scenario(self, name: str) -> Scenario:
        return read_scenario(name, self.model_extra or {})


class RiskLimit(Section):
    """One limit. Repeat the section for each."""

    name: str = Field(min_length=1)
    """What it is called in results and messages."""
    portfolio: str = Field("*", min_length=1)
    """A portfolio's name, or a pattern such as "fund*"."""
    measure: LimitMeasure
    """What is limited. A Greek, DV01 or the exposure to the dollar counts by its absolute value."""
    max: float | str
    """A number is money, or days to liquidate. Text such as "2%" is a share of net assets."""
    confidence: float | None = None
    """For var and expected_shortfall: one of [var] confidences. Unset: the highest."""
    scenario: str | None = None
    """For the measure scenario: its name. Unset: the one that loses most."""
    underlying: str = Field("*", min_length=1)
    """For Greeks, DV01, concentration and days to liquidate: only this ticker or pattern."""
    exclude: tuple[str, ...] = ()
    """For the same measures: tickers or patterns that do not count, such as ["LFT", "IBOV"]."""
    warn_at: float = Field(0.9, gt=0, le=1)
    """Share of the limit from which its status is warning."""

    @field_validator("max", mode="before")
    @classmethod
    def _is_a_bound(cls, bound: object) -> object:
        is_number = isinstance(bound, int | float) and not isinstance(bound, bool)
        if isinstance(bound, str) and _SHARE.fullmatch(bound.strip()):
            return bound.strip()
        if not is_number or not 0 <= float(str(bound)) < math.inf:
            raise ValueError('should be a number from 0, with no quotes, or a share like "2%"')
        return bound

    @model_validator(mode="after")
    def _suits_its_measure(self) -> Self:
        is_whole = self.measure in _OF_WHOLE_PORTFOLIOS
        misplaced = {
            "confidence": self.confidence is not None and self.measure not in _BY_CONFIDENCE,
            "scenario": self.scenario is not None and self.measure != "scenario",
            "underlying": self.underlying != "*" and is_whole,
            "exclude": bool(self.exclude) and is_whole,
            "a share of net assets": self.measure == "days_to_liquidate"
            and isinstance(self.max, str),
        }
        if wrong := [name for name, holds in misplaced.items() if holds]:
            raise ValueError(f"{wrong[0]} does not apply to the measure {self.measure}")
        return self

    @property
    def is_of_forecast(self) -> bool:
        return self.measure in _BY_CONFIDENCE

    def limit(self, confidences: Sequence[float]) -> Limit:
        is_share, by_confidence = isinstance(self.max, str), self.is_of_forecast
        return Limit(
            self.name,
            self.measure,
            float(str(self.max).strip("% ").replace(",", ".")) / (100 if is_share else 1),
            is_share,
            self.portfolio,
            (self.confidence or max(confidences)) if by_confidence else None,
            self.scenario,
            self.underlying.upper(),
            tuple(each.upper() for each in self.exclude),
            self.warn_at,
        )


class LiquiditySettings(Section):
    """Days to liquidate."""

    volume_share: float = Field(0.2, gt=0, le=1)
    """Share of a holding's average daily volume that can be traded each day."""
    days: dict[str, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """Days that a holding takes whatever its volume, by ticker or pattern: { "DI1*" = 1 }."""

    def rules(self) -> LiquidityRules:
        stated = tuple((pattern.upper(), days) for pattern, days in self.days.items())
        return LiquidityRules(self.volume_share, stated)


def check_limits(
    limits: Sequence[RiskLimit], confidences: Collection[float], scenarios: Collection[str]
) -> None:
    """Raise ValueError for a limit that the other sections cannot serve."""
    for place, each in enumerate(limits):
        if any(other.name == each.name for other in limits[:place]):
            raise ValueError(f"two limits are named {each.name!r}")
        if each.confidence is not None and each.confidence not in confidences:
            raise ValueError(
                f"{each.name!r} has the confidence {each.confidence}, which is not among "
                f"[var] confidences ({', '.join(map(str, confidences))})"
            )
        if each.scenario is not None and each.scenario not in scenarios:
            near = difflib.get_close_matches(each.scenario, scenarios, 5, cutoff=0)
            raise ValueError(
                f"{each.name!r} names the unknown scenario {each.scenario!r}; "
                f"the nearest are {', '.join(near) or 'none'}"
            )
