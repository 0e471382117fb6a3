"""The [esscher] section."""

from typing import Literal, Self

from pydantic import Field, model_validator

from gregas.tasks.settings.section import Section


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
