"""The list of measures, which feeds the stage, the Python result and `gregas risk --show`.

To add a measure:

1. Write a function from a `Book` to a frame with `portfolio` and `date`, in `quant/measures/`. To
   reprice, give `reprice` a `Shocks` that overrides the factors that move; `stress.rate_stress` is
   a short model.
2. Add it to `MEASURES` below. It is now an attribute of `Risk`, and a choice of `gregas risk
   --show`.
3. To store it, create and describe the table `portfolio_NAME` as `tasks/stages/__init__.py` says
   (steps 2 and 4), give that name as `written_to`, and raise the `revision` in
   `tasks/stages/portfolio.py`.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import polars as pl
import polars.selectors as cs

from gregas.quant.measures import past_stress, stress
from gregas.quant.measures.book import Book
from gregas.quant.measures.caveat_shares import caveat_shares
from gregas.quant.measures.horizons import horizon_var
from gregas.quant.measures.key_rates import dv01_by_vertex
from gregas.quant.measures.limits import Figures, check_limits
from gregas.quant.measures.liquidity import days_to_liquidate
from gregas.quant.measures.scenarios import named_scenarios
from gregas.quant.measures.totals import cash_totals
from gregas.quant.measures.var import IS_EXCEPTION
from gregas.quant.portfolio.valuation import PORTFOLIO_DAY, POSITION_COLUMNS

_VAR_SHOWN = (
    *("portfolio", "method", "vol_source", "confidence", "value", "var", "expected_shortfall"),
    *("date", "horizon_days", "status", "caveats", "is_partial", "unvalued"),
)


class Measure(NamedTuple):
    name: str
    compute: Callable[[Book], pl.DataFrame]
    # Where the stage portfolio_risk stores it. None for a view, or for what is stored elsewhere.
    written_to: str | None = None
    columns: tuple[str, ...] = ()  # that are shown; empty for all
    needs_all_history: bool = False

    @property
    def table(self) -> str:
        """The table or view in which users find it."""
        return f"portfolio_{self.name}"

    def shown(self, book: Book) -> pl.DataFrame:
        """As Python and the command give it: by portfolio, less what only the future tells."""
        rows = self.compute(book).select(self.columns or pl.all())
        return rows.with_columns(cs.float().fill_nan(None)).sort("portfolio", maintain_order=True)


def _historical_stress(book: Book) -> pl.DataFrame:
    if not book.with_history:
        return past_stress.SCHEMA.to_frame()
    return past_stress.historical_stress(book.positions, book.past, book.histories)


def _liquidity(book: Book) -> pl.DataFrame:
    return days_to_liquidate(book.positions, book.mandate.liquidity)


def _limits(book: Book) -> pl.DataFrame:
    figures = Figures(
        book.positions,
        lambda: book.forecasts.portfolios,
        cache(lambda: named_scenarios(book)),
        lambda: _liquidity(book),
        book.first_priced,
    )
    return check_limits(book.mandate, figures)


MEASURES = (
    Measure(
        "var",
        lambda book: book.forecasts.portfolios.with_columns(is_exception=IS_EXCEPTION),
        written_to="portfolio_var",
        columns=_VAR_SHOWN,
    ),
    Measure("values", lambda book: cash_totals(book.positions, PORTFOLIO_DAY)),
    Measure("greeks", lambda book: cash_totals(book.positions, [*PORTFOLIO_DAY, "underlying"])),
    Measure("positions", lambda book: book.positions, columns=POSITION_COLUMNS),
    Measure(
        "contributions",
        lambda book: book.forecasts.contributions.drop("caveat_bits"),
        written_to="internal.book_contributions",
    ),
    Measure(
        "caveats",
        lambda book: caveat_shares(book.positions, book.forecasts),
        written_to="portfolio_caveats",
    ),
    Measure("stress", stress.stress_grid, written_to="portfolio_stress"),
    Measure("rate_stress", stress.rate_stress, written_to="portfolio_rate_stress"),
    Measure("dv01", lambda book: dv01_by_vertex(book.key_rates), written_to="portfolio_dv01"),
    Measure("curve_dv01", lambda book: book.key_rates, written_to="portfolio_curve_dv01"),
    Measure("horizon_var", horizon_var, written_to="internal.horizon_var"),
    Measure("historical_stress", _historical_stress, needs_all_history=True),
    # These have stages of their own, so that a change of the mandate recomputes no VaR.
    Measure("scenarios", named_scenarios),
    Measure("liquidity", _liquidity),
    Measure("limits", _limits),
)
