"""How large a synthetic market is, with presets for the demo and the benchmarks."""

import datetime as dt
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class MarketShape:
    """The same shape always gives the same bytes."""

    first: dt.date  # options trade from here
    last: dt.date
    history_days: int = 550  # at least this many calendar days of prices alone come before
    stocks: int = 3  # with options; the index comes on top
    options_per_day: int = 210  # on average, over all underlyings
    other_rows_per_day: int = 0  # shares without options, odd lots and forwards
    # An underlying's share of the rows falls by a factor of e every this many ranks.
    activity_decay: float = 39.0
    months_listed: int = 3
    has_weeklies: bool = False
    daily_files: int = 0  # the last sessions get a COTAHIST file each; the rest go by year
    price_reports: int = 10  # the last sessions get DI1 and IND settlements
    swap_curves: int = 3  # the sessions before those get a TaxaSwap file
    has_book: bool = True
    seed: int = 7
    has_fund: bool = False  # beside the book: bonds, dollar futures and holdings by value

    def __post_init__(self) -> None:
        if self.first > self.last:
            raise ValueError(f"first ({self.first}) is after last ({self.last})")
        if not 1 <= self.stocks <= 676:
            raise ValueError(f"stocks must be from 1 to 676, not {self.stocks}")
        if not 1 <= self.months_listed <= 23:
            raise ValueError(f"months_listed must be from 1 to 23, not {self.months_listed}")

    @property
    def history_first(self) -> dt.date:
        """Always a New Year's Day: an index file is dated by its whole pattern of sessions."""
        return (self.first - dt.timedelta(days=self.history_days)).replace(month=1, day=1)

    def scaled(self, size: float = 1.0, years: int | None = None) -> "MarketShape":
        """`size` times the stocks and rows of each day, over `years` calendar years if given."""
        return replace(
            self,
            first=self.first if years is None else dt.date(self.last.year - years + 1, 1, 1),
            stocks=max(1, round(self.stocks * size)),
            options_per_day=round(self.options_per_day * size),
            other_rows_per_day=round(self.other_rows_per_day * size),
            activity_decay=self.activity_decay * size,
        )


DEMO = MarketShape(first=dt.date(2024, 1, 1), last=dt.date(2025, 12, 30), has_fund=True)

# Follows the COTAHIST files of 2 and 3 March 2026.
WHOLE_MARKET = MarketShape(
    first=dt.date(2025, 1, 1),
    last=dt.date(2025, 12, 30),
    history_days=1461,
    stocks=199,
    options_per_day=14_500,
    other_rows_per_day=1_800,
    months_listed=23,
    has_weeklies=True,
    has_book=False,
)
