"""What a report covers: its date, underlyings and confidence level, and the views that it reads."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import polars as pl

from gregas.quant.mandate import Limit
from gregas.tasks.api.views.as_of import CURRENCIES, AsOf
from gregas.tasks.api.views.first_screen import FirstScreenView
from gregas.tasks.api.views.market import MarketView
from gregas.tasks.api.views.quality import QualityView
from gregas.tasks.api.views.stored_portfolio import PortfoliosView, PortfolioView
from gregas.tasks.api.views.underlying import UnderlyingView
from gregas.tasks.errors import GregasError
from gregas.tasks.report.parts.blocks import Block, Heading, Note, warning
from gregas.tasks.report.parts.language import phrase, tr
from gregas.tasks.report.parts.wording import some

MAX_UNDERLYINGS = 20
MARKET_NAMES = {"b3": phrase("B3"), "us": phrase("US")}


@dataclass(frozen=True)
class Scope(AsOf):
    set_limits: tuple[Limit, ...] = field(default=(), kw_only=True)
    is_short: bool = field(default=False, kw_only=True)  # only what bears on the books
    own_shocks: frozenset[str] = field(default=frozenset(), kw_only=True)  # settings changed

    @property
    def whole_market(self) -> MarketView:
        return MarketView(self)

    @property
    def portfolios(self) -> PortfoliosView:
        return PortfoliosView(self)

    @property
    def first_screen(self) -> FirstScreenView:
        return FirstScreenView(self, self.set_limits)

    @property
    def quality(self) -> QualityView:
        return QualityView(self)

    def underlying(self, name: str) -> UnderlyingView:
        return UnderlyingView(self, name)

    def portfolio(self, name: str) -> PortfolioView:
        return PortfolioView(self, name)

    def price_unit(self, underlying: str) -> str:
        market = self.market(underlying)
        return tr("points") if underlying in market.indices else CURRENCIES[market.name]

    def stale_notes(self, series: str) -> list[Note]:
        return [warning(text) for text in describe_stale(self.stale.filter(series=series))]

    def whole_history(self) -> list[Note]:
        """The label for figures that the warehouse keeps only over all of its dates."""
        if not self.is_past:
            return []
        text = phrase("Whole history: includes outcomes after {date}, which were unknown then.")
        return [warning(tr(text, date=self.date))]

    def for_each_underlying(self, blocks: Callable[["Scope", str], Iterable[Block]]) -> list[Block]:
        if not self.underlyings:
            return [Note(tr("No option quotes are loaded up to {date}.", date=self.date))]
        return [
            block
            for name in self.underlyings
            for block in (Heading(name), *self.stale_notes(name), *blocks(self, name))
        ]


def describe_stale(stale: pl.DataFrame) -> list[str]:
    """A sentence for each state among rows of `stale_results`."""
    states = {
        "stale": phrase(
            "Some results for {names} are stale: their input or settings changed. "
            "`gregas run` computes them again."
        ),
        "failed": phrase(
            "Some results for {names} could not be computed, and are missing here. "
            "Data quality says why."
        ),
    }
    return [
        tr(text, names=some(rows["series"].unique().sort().to_list()))
        for state, text in states.items()
        if len(rows := stale.filter(state=state))
    ]


def scope_of(as_of: AsOf, set_limits: tuple[Limit, ...] = ()) -> Scope:
    if (count := len(as_of.underlyings)) > MAX_UNDERLYINGS:
        raise GregasError(
            f"A report shows at most {MAX_UNDERLYINGS} underlyings in detail, not {count}. "
            "Write several, each with its own --output."
        )
    return Scope(**vars(as_of), set_limits=set_limits)
