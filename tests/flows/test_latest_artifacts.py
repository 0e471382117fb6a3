"""Prefect shows the newest artifact of each key, so a run over the past must not spoil it."""

import polars as pl
import pytest

from gregas.flows import steps
from gregas.tasks import artifacts
from gregas.tasks.engine.planner import Request
from gregas.tasks.home import Home
from gregas.tasks.orchestration.findings import Findings
from gregas.tasks.session import open_warehouse
from tests.support.warehouses import run, small_market, store

MARKET = small_market(underlyings=["AAAA3"], option_days=3)
DAYS = MARKET["prices"]["date"].to_list()


@pytest.fixture(scope="module")
def computed(tmp_path_factory):
    home = Home.find(tmp_path_factory.mktemp("artifacts"))
    home.settings_file.write_text("[book]\nreplay_days = 10")
    book = pl.DataFrame({"portfolio": "a", "ticker": "AAAA3", "quantity": 5.0, "date": DAYS[-3:-2]})
    with open_warehouse(home) as warehouse:
        store(warehouse, **MARKET, positions=book)
        run(warehouse, DAYS[-3], stages=["portfolio_var", "var_sample"])
    return home


@pytest.mark.parametrize("day", [-20, -3], ids=["before the book", "its first day"])
def test_a_backfill_leaves_the_latest_var_and_breaches_in_place(computed, monkeypatch, day):
    shown = {}
    monkeypatch.setattr(steps, "in_flow_run", lambda: True)
    monkeypatch.setattr(steps, "check_and_publish", lambda home: Findings())
    monkeypatch.setattr(artifacts.record_files, "fn", lambda *_: None)
    monkeypatch.setattr(
        artifacts, "_create_table_artifact", lambda name, table, _: shown.update({name: table})
    )
    request = Request(DAYS[day], DAYS[day], stages=["garch_fits"])
    assert not steps.compute_and_publish(computed, request).failed
    assert shown["portfolio-var"].select("portfolio", "date").rows() == [("a", DAYS[-1])]
    assert "var-breaches" not in shown
