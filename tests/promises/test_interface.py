"""Whatever a release let users import, call, set or query is still there."""

import json

import pytest

from tests.promises import interface
from tests.promises.releases import RELEASES, ROOT, archive_of, output_of


def described(release):
    return json.loads((output_of(release, "interface.py") / "interface.json").read_text())


@pytest.fixture(scope="module")
def today():
    return interface.facts()


@pytest.mark.filterwarnings("ignore:gregas.* is deprecated")
@pytest.mark.parametrize("release", RELEASES)
def test_everything_released_is_still_there(release, today):
    faults = interface.broken(described(release), today)
    if faults:
        pytest.fail("\n".join([f"{len(faults)} broken promises:", *faults]), pytrace=False)


@pytest.mark.parametrize("release", RELEASES)
def test_the_description_covers_every_kind_of_promise(release):
    promised = described(release)
    assert {
        "flag gregas sql --format csv",
        "setting run.memory_mb",
        "stage model_var",
        "flow gregas-backfill start",
        "deployment gregas-daily/daily",
        "column option_var.var DOUBLE",
    } <= set(promised["facts"])
    assert sum(arguments is not None for arguments in promised["names"].values()) > 100
    assert "gregas.flows.cli" in promised["targets"]
    assert "garch_days" in promised["queries"]


@pytest.mark.parametrize(
    ("path", "is_promised"),
    [
        ("gregas.tasks.what_if:Risk.contributions", True),  # a member of a name in `__all__`
        ("gregas.tasks.outputs.export:", True),  # a module in `__all__`
        ("gregas.tasks.warehouse.writer:Warehouse.publish", True),  # its package has no `__all__`
        ("gregas.tasks.engine.planner:Request.stages", True),  # the manual imports it
        ("gregas.tasks.engine.planner:plan", False),
        ("gregas.quant.portfolio.risk:", False),
    ],
)
def test_format_9_is_described_by_its_own_rule(path, is_promised):
    assert (path in described(9)["names"]) == is_promised


@pytest.mark.parametrize("release", RELEASES)
def test_no_released_migration_is_edited(release):
    archive = archive_of(RELEASES[release], "sql/migrations")
    names = [name for name in archive.namelist() if name.endswith(".sql")]
    assert names
    for name in names:
        assert (ROOT / name).read_bytes().splitlines() == archive.read(name).splitlines(), name


def test_every_broken_promise_is_listed(today):
    doctored = {
        "names": {
            "gregas.quant.absent:": None,
            "gregas.tasks.home:ABSENT": None,
            "gregas.tasks.home:Home.absent": None,
            "gregas.tasks.home:Home.root": None,
            "gregas.tasks.home:Home.find": [["absent", "KEYWORD_ONLY", True]],
        },
        "targets": ["gregas.flows.cli", "gregas.tasks.home"],
        "queries": ["garch_days", "absent"],
        "required": {"gregas load": []},
        "facts": ["table prices", "column prices.close VARCHAR"],
    }
    assert [fault.partition(" (")[0] for fault in interface.broken(doctored, today)] == [
        "column prices.close VARCHAR: gone",
        "gregas.quant.absent:: gone",
        "gregas.tasks.home:ABSENT: gone",
        "gregas.tasks.home:Home.absent: gone",
        "gregas.tasks.home:Home.find: argument absent is gone",
        "python -m gregas.tasks.home: gone",
        "query absent: gone",
        "gregas load argument 1: now required",
    ]


@pytest.mark.parametrize(
    ("function", "faults"),
    [
        (lambda a, b=1, *, c=2: 0, []),
        (lambda a=0, b=1, new=3, c=2, **more: 0, []),
        (lambda a, b=1: 0, ["argument c is gone"]),
        (lambda a, new=3, b=1, *, c=2: 0, ["argument b moved"]),
        (lambda a, b, *, c=2: 0, ["argument b lost its default"]),
        (lambda a, *, b=1, c=2: 0, ["argument b became KEYWORD_ONLY"]),
        (lambda a, b=1, *, c=2, new: 0, ["new argument new is required"]),
        (0, ["no longer callable"]),
    ],
)
def test_arguments_may_only_grow(function, faults):
    released = interface._arguments(lambda a, b=1, *, c=2: 0)
    assert list(interface.incompatible(released, interface._arguments(function))) == faults
