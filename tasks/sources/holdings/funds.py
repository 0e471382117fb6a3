"""Picks funds out of a file that holds several, by name or by CNPJ."""

from collections.abc import Sequence

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import plain
from gregas.tasks.sources.privacy import digits_of, is_cnpj, label_for, without_tax_numbers

_NAMES_SHOWN = 3


def name_funds(funds: pl.DataFrame) -> pl.DataFrame:
    """The distinct rows of fund and tax_number, with a `portfolio` that namesakes do not share."""
    funds = funds.select("fund", "tax_number").unique(maintain_order=True)
    labels = pl.Series([label_for(number) for number in funds["tax_number"]], dtype=pl.String)
    has_namesake = pl.len().over("fund") > 1
    name = pl.when(has_namesake).then(pl.col("fund") + " " + labels).otherwise("fund")
    return funds.with_columns(portfolio=name)


def pick_funds(funds: pl.DataFrame, wanted: Sequence[str]) -> tuple[pl.DataFrame, list[str]]:
    """The rows of `name_funds` that are wanted, and the wishes that match none.

    A wish is a CNPJ, a whole name, or a part of a name that only one fund has.
    """
    numbers = [digits_of(number).zfill(14) for number in funds["tax_number"]]
    names = [plain(name) for name in funds["portfolio"]]
    chosen: set[int] = set()
    absent = []
    for wish in wanted:
        if is_cnpj(wish):
            found = [n for n, number in enumerate(numbers) if number == digits_of(wish).zfill(14)]
        else:
            part = plain(wish)
            found = [n for n, name in enumerate(names) if name == part] or [
                n for n, name in enumerate(names) if part and part in name
            ]
            if len(found) > 1:
                some = "; ".join(funds["portfolio"].gather(found[:_NAMES_SHOWN]))
                raise RefusedFileError(
                    f"{len(found):,} funds have {wish!r} in their names, such as {some}: "
                    "give the whole name, or the CNPJ"
                )
        chosen.update(found)
        absent += [] if found else [without_tax_numbers(wish)]
    return funds[sorted(chosen)], absent
