"""The sections of the three papers' studies: [paper], [esscher] and [study]."""

from itertools import pairwise
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, Field, field_validator, model_validator

from gregas.tasks.settings.core import MarketName
from gregas.tasks.settings.section import Section


class PaperSettings(Section):
    """The portfolios of Barbedo, Araújo and Lemgruber."""

    sets: tuple[tuple[str, ...], ...] = ()
    """Sets of two or three underlyings, such as [["PETR4", "IBOV"]]. Empty: see most_traded."""
    most_traded: int = Field(4, ge=0, le=8)
    """Without sets, use every pair and triple among this many of a market's underlyings, those
    with the most option quotes. 0 turns the study off."""
    max_series: int = Field(5, ge=1)
    """Most series taken from each underlying for one expiry month."""
    min_days: int = Field(16, ge=1)
    """Fewest days that the series of an expiry month must have in common."""
    max_portfolios: int = Field(1000, ge=1)
    """Cap on the combinations of one set and expiry month. Fewer series are taken to meet it."""

    @field_validator("sets")
    @classmethod
    def _pairs_or_triples(cls, sets: tuple[tuple[str, ...], ...]) -> tuple[tuple[str, ...], ...]:
        named = [tuple(sorted(name.strip().upper() for name in each)) for each in sets]
        for each in named:
            if len(each) not in (2, 3) or len(set(each)) < len(each):
                raise ValueError(
                    f"a set needs two or three different underlyings, got {list(each)}"
                )
        return tuple(sorted(set(named)))


class EsscherSettings(Section):
    """Empirical Esscher prices."""

    window: int = Field(default=504, ge=2, le=25_000)
    """Sessions of adjusted returns to draw from, ending on the pricing date."""
    min_returns: int = Field(default=126, ge=2)
    """With fewer returns in the window there is no price. Left unset, it is at most the window."""
    engine: Literal["convolution", "bootstrap"] = "convolution"
    """convolution has no simulation noise; bootstrap is the paper's, with standard errors."""
    variant: Literal["empirical", "gbm", "garch"] = "empirical"
    """Daily returns as they were, normal ones, or past shocks at today's GARCH volatility."""
    paths: int = Field(default=50_000, ge=100, le=10_000_000)
    """Paths of the bootstrap."""
    seed: int = Field(default=0, ge=0)
    """Seeds the bootstrap, together with the underlying, date and expiry."""

    @model_validator(mode="after")
    def _window_holds_minimum(self) -> Self:
        if "min_returns" in self.model_fields_set and self.min_returns > self.window:
            raise ValueError("min_returns cannot exceed window")
        return self


Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday"]


def _ascending(edges: tuple[float, ...]) -> tuple[float, ...]:
    if len(edges) < 2 or any(low >= high for low, high in pairwise(edges)):
        raise ValueError(f"bucket edges must be two or more rising numbers, not {list(edges)}")
    return edges


Edges = Annotated[tuple[float, ...], AfterValidator(_ascending)]
_PAPER_EDGES: dict[str, Edges] = {"SPX": (-15.0, -10.0, -5.0, 0.0, 5.0, 10.0, 15.0)}


class StudySettings(Section):
    """The weekly study of option returns."""

    weekday: Weekday = "tuesday"
    """Day on which a week starts and ends."""
    price: Literal["auto", "close", "mid"] = "auto"
    """Preferred option price; the other stands in. auto: close on B3, mid in the US."""
    missing_price: Literal["drop", "smile", "total_loss"] = "drop"
    """Rule for a missing end price in the headline views. The _by_rule views hold all three."""
    bucket_edges_pct: Edges = (-6.0, -4.0, -2.0, 0.0, 2.0, 4.0, 6.0)
    """Edges of the buckets of strike minus spot, in percent of spot."""
    bucket_edges_points: dict[str, Edges] = Field(default_factory=_PAPER_EDGES.copy)
    """Underlyings whose buckets are in points instead, with their edges."""
    min_days: int = Field(30, ge=1)
    """Fewest calendar days to expiry at the start of the week."""
    max_days: int = Field(60, ge=1)
    """Most calendar days to expiry, unless that leaves a bucket empty."""
    fallback_days: int = Field(120, ge=0)
    """An empty bucket takes the first expiry after max_days, if within this many days. 0: never."""
    benchmarks: dict[MarketName, str] = Field(default_factory=dict)
    """Index behind a stock's beta, by market. Unset: IBOV on B3, SPX in the US."""
    indices: tuple[str, ...] = ()
    """Further underlyings whose beta is 1, besides each market's known indices."""
    beta_window: int = Field(252, ge=20)
    """Sessions of daily returns behind a stock's beta."""
    beta_min_returns: int = Field(60, ge=10)
    """With fewer returns in common with the index there is no beta."""
    confidence: float = Field(0.95, ge=0.8, le=0.99)
    """Level of the intervals behind the verdicts."""
    min_weeks: int = Field(26, ge=10)
    """With fewer weeks a verdict is inconclusive, whatever its interval."""
    straddle_margin: float = Field(0.015, gt=0, lt=1)
    """Weekly excess return that the interval must rule out to support the proposition."""

    @property
    def weekday_number(self) -> int:
        """Monday is 1, as in ISO 8601."""
        return get_args(Weekday).index(self.weekday) + 1

    @model_validator(mode="after")
    def _windows_are_ordered(self) -> Self:
        if self.min_days > self.max_days:
            raise ValueError("min_days cannot exceed max_days")
        if self.beta_min_returns > self.beta_window:
            raise ValueError("beta_min_returns cannot exceed beta_window")
        return self
