import re

from gregas.tasks.outputs.demo_summary import backtest_summary
from gregas.tasks.warehouse.published import connect
from tests.support.synthetic_home import synthetic_home


def test_an_inconclusive_test_is_not_shown_as_passed(tmp_path_factory):
    home = synthetic_home(tmp_path_factory)
    with connect(home) as connection:
        green, inconclusive, passed = connection.sql(
            "SELECT count(*) FILTER (traffic_light = 'green'), count(*) FILTER (is_inconclusive), "
            "count(*) FILTER (verdict = 'consistent' AND NOT is_inconclusive) FROM var_backtests "
            "WHERE scope = 'options' AND breakdown = 'total' AND confidence = 0.99"
        ).fetchall()[0]
    summary = backtest_summary(home)
    assert green > passed
    for word, count in (("inconclusive", inconclusive), ("passed", passed)):
        assert sum(map(int, re.findall(rf"(\d+) {word}", summary))) == count
