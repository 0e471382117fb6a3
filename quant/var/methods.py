"""The one list of VaR methods, from which options, portfolios, backtests and the report work.

To add a method:

1. Append a `Method` of the `model` family to `VAR_METHODS` below.
2. For single options, add its function to `FORECASTERS` in `quant/var/forecasts.py`.
3. For portfolios, write it in `quant/measures/tails.py` and call it in `quant/measures/var.py`.
4. In a new migration, add the columns `METHOD__VOLSOURCE__long`, `..._short` and `..._status` to
   `internal.model_var`.
5. Raise the `revision` of the stages in `tasks/stages/model_var.py` and
   `tasks/stages/portfolio.py`, so that stored days are recomputed.
6. Translate its label in `tasks/report/parts/pt.yaml`.
"""

from typing import Literal, NamedTuple

# published: the formulas of Barbedo, Araújo and Lemgruber (2003). model: those that reprice.
Family = Literal["published", "model"]


class VolSource(NamedTuple):
    """The volatility that a method is run with."""

    name: str
    label: str
    column: str  # of the sample


class Method(NamedTuple):
    """A way to forecast VaR. Its name is the `method` of the public tables."""

    name: str
    family: Family
    vol_sources: tuple[str, ...]
    label: str
    report_order: int
    can_fall: bool = False  # a long position's VaR may fall as confidence rises


class Variant(NamedTuple):
    """One forecast of a single option."""

    method: str
    vol_source: str
    side: str

    @property
    def column(self) -> str:
        """Its name in a wide table."""
        return "__".join(self)


SIDES = {"long": 1.0, "short": -1.0}
SOURCES = (VolSource("implied", "implied", "implied_vol"), VolSource("garch", "GARCH", "garch_vol"))

_BOTH, _IMPLIED = ("implied", "garch"), ("implied",)
DELTA = Method("delta", "published", _BOTH, "Delta", 4)
DELTA_GAMMA = Method("delta_gamma", "published", _BOTH, "Delta-gamma", 5, can_fall=True)
DELTA_GAMMA_THETA = Method(
    "delta_gamma_theta", "published", _BOTH, "Delta-gamma-theta", 6, can_fall=True
)
FULL_REVALUATION = Method("full_revaluation", "model", _BOTH, "Full revaluation", 3)
FILTERED_HISTORICAL = Method("filtered_historical", "model", _IMPLIED, "Filtered historical", 2)
CALIBRATED = Method("calibrated", "model", _IMPLIED, "Calibrated", 1)

# Stored tallies are laid out in this order, so a new method goes last.
VAR_METHODS = (
    DELTA,
    DELTA_GAMMA,
    DELTA_GAMMA_THETA,
    FULL_REVALUATION,
    FILTERED_HISTORICAL,
    CALIBRATED,
)
RECOMMENDED = CALIBRATED  # the report's queries and prose name it too


def methods_of(family: Family | None = None) -> tuple[Method, ...]:
    """The methods of one family, or all."""
    return tuple(method for method in VAR_METHODS if family in (None, method.family))


def method_sources(family: Family | None = None) -> tuple[tuple[str, str], ...]:
    """Each (method, vol_source) that is forecast.

    >>> method_sources("model")[:2]
    (('full_revaluation', 'implied'), ('full_revaluation', 'garch'))
    """
    return tuple((each.name, source) for each in methods_of(family) for source in each.vol_sources)


def variants(family: Family | None = None) -> tuple[Variant, ...]:
    """`method_sources` for each side.

    >>> variants("published")[0].column
    'delta__implied__long'
    """
    return tuple(Variant(*pair, side) for pair in method_sources(family) for side in SIDES)


def status_column(method: str, vol_source: str) -> str:
    """The column of a wide table that says why a model's forecast is missing or weak."""
    return f"{method}__{vol_source}__status"
