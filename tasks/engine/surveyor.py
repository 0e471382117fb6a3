"""Asks the stages for their cells, links and refusals."""

from collections.abc import Callable
from functools import cache

import polars as pl
from duckdb import DuckDBPyConnection

from gregas.tasks.engine.contract import CELLS, LINKS, Refusal, Stage, Survey
from gregas.tasks.settings import Settings


class Surveyor:
    """Asks each question once, so it must not outlive a change of input or settings."""

    def __init__(self, connection: DuckDBPyConnection, settings: Settings) -> None:
        self._connection, self._settings = connection, settings
        self._run: Callable[..., Survey] = cache(lambda survey: survey(connection, settings))
        self._cells: dict[object, pl.DataFrame] = {}

    def cells(self, stage: Stage) -> pl.DataFrame:
        """Stages that find their cells in the same way get the same frame."""
        source = stage.survey or stage.cells
        if source not in self._cells:
            if stage.survey:
                found = self._run(stage.survey).cells
            else:
                found = stage.cells(self._connection, self._settings)
            self._cells[source] = found.select(CELLS.names()).cast(CELLS)
        return (
            stage.narrow_cells(self._cells[source]) if stage.narrow_cells else self._cells[source]
        )

    def links(self, stage: Stage) -> pl.DataFrame:
        if stage.survey:
            found = stage.with_more_links(self._run(stage.survey), self._settings).links
        elif stage.links:
            found = stage.links(self._connection, self._settings)
        else:
            found = LINKS.to_frame()
        return found.select(LINKS.names()).cast(LINKS).unique()

    def refusals(self, stage: Stage) -> tuple[Refusal, ...]:
        return self._run(stage.survey).refusals if stage.survey else ()
