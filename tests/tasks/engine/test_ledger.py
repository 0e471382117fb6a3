import datetime as dt
import random

import polars as pl

from gregas.tasks.engine.ledger import Ledger
from gregas.tasks.warehouse.statements import insert


def test_exactly_the_dates_that_differ_are_unsettled(warehouse):
    chance, keys = random.Random(3), ["PETR3", "PETR4", "VALE3", "a book with a long name"]
    possible, stored, differing = [], [], set()
    for day in (dt.date(2024, 1, 1) + dt.timedelta(number) for number in range(300)):
        wanted = set(chance.sample(keys, chance.randint(0, 3)))
        kept = wanted if chance.random() < 0.6 else set(chance.sample(keys, chance.randint(0, 3)))
        states = {key: chance.choices(["fresh", "stale", "failed"], [18, 1, 1])[0] for key in kept}
        possible += [(key, day) for key in wanted]
        stored += [(key, day, state) for key, state in states.items()]
        if states != dict.fromkeys(wanted, "fresh"):
            differing.add(day)
    cells = pl.DataFrame(possible, ["key", "date"], orient="row")
    rows = pl.DataFrame(stored, ["key", "date", "state"], orient="row")
    settled = cells.with_columns(state=pl.lit("fresh"))
    for stage, each in (("mixed", rows), ("settled", settled)):
        each = each.with_columns(stage=pl.lit(stage), market=pl.lit("b3"))
        insert(warehouse.connection, "internal.cells", each)

    ledger = Ledger(warehouse.connection)
    due, found = ledger.unsettled("mixed", cells)
    assert 50 < len(differing) < 200
    assert set(due.rows()) == {row for row in possible if row[1] in differing}
    assert set(found.rows()) == {
        (key, day, state == "fresh") for key, day, state in stored if day in differing
    }
    assert [each.height for each in ledger.unsettled("settled", cells)] == [0, 0]
    assert [each.height for each in ledger.unsettled("never run", cells)] == [cells.height, 0]
