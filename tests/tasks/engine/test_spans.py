import datetime as dt
import random

import polars as pl

from gregas.quant.markets import MARKETS
from gregas.tasks.engine import spans


def sessions_in(frame):
    return {
        (key, day)
        for key, market, first, last in frame.iter_rows()
        for day in MARKETS[market].sessions(first, last).tolist()
    }


def test_merging_keeps_the_sessions_in_the_fewest_spans():
    chance = random.Random(5)
    for _ in range(30):
        rows = []
        for key, market in chance.choices([("A", "b3"), ("B", "b3"), ("C", "us")], k=12):
            first = MARKETS[market].shift(dt.date(1969, 12, 1), chance.randrange(40))
            last = MARKETS[market].shift(first, chance.randrange(6))
            rows.append((key, market, first.item(), last.item()))
        given = pl.DataFrame(rows, spans.NO_SPANS.schema, orient="row")
        merged = spans.merge(given[:5], given[5:])
        covered = sessions_in(given)
        assert sessions_in(merged) == covered
        assert merged.height == len({(key, first) for key, _, first, _ in merged.rows()})
        for key, market, first, _ in merged.iter_rows():
            assert (key, MARKETS[market].shift(first, -1).item()) not in covered
