"""The [paper] section."""

from pydantic import Field, field_validator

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
