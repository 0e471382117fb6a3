"""The [book] section, on the user's own portfolios."""

from typing import Annotated

from pydantic import Field, field_validator

from gregas.tasks.settings.section import Section


class BookSettings(Section):
    """The user's own portfolios."""

    horizon_days: int = Field(1, ge=1, le=60)
    """Sessions that a portfolio's VaR and P&L look ahead."""
    multipliers: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    """Money per point of one option or future, by ticker or pattern, such as { "ES*" = 50 }."""
    spot_shocks: tuple[Annotated[float, Field(gt=-1)], ...] = Field(
        (-0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2), min_length=1
    )
    """Relative changes of the spot in the stress grid, as decimals."""
    vol_shocks: tuple[Annotated[float, Field(gt=-2, lt=2)], ...] = Field(
        (-0.1, -0.05, 0.0, 0.1, 0.2), min_length=1
    )
    """Changes added to implied volatility in the stress grid, as decimals."""

    @field_validator("spot_shocks", "vol_shocks")
    @classmethod
    def _ascending(cls, shocks: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(shocks)))
