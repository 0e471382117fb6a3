"""`gregas load`, `run` and `demo`, through real flows on the shared server."""

import dataclasses
import re
import shlex
import sys

import pytest

from gregas.tasks.engine import catalog
from gregas.tasks.home import Home
from gregas.tasks.session import open_warehouse
from gregas.tasks.settings import Settings
from tests.flows.harness import PRICES, TINY, ask, write
from tests.support.b3_server import HTML_PAGE

SPAN = ("--from", "2025-03-05", "--to", "2025-03-10")


def test_a_refused_file_fails_the_load_after_the_good_one_is_published(gregas, home, api, tmp_path):
    write(tmp_path / "in" / "a-notes.csv", "nothing,to\nsee,here\n")
    write(tmp_path / "in" / "b-prices.csv", PRICES)
    status, out, err = gregas("load", tmp_path / "in")
    assert status == 1
    assert "refused    a-notes.csv\nloaded     b-prices.csv (prices): 2 rows stored\n" in out
    assert f"gregas: {tmp_path}/in/a-notes.csv was refused: " in err
    assert ask(home, "SELECT count(*) FROM prices") == [(2,)]
    run = api.last_run(home)
    assert run["state_name"] == "Failed"
    assert "a-notes.csv" in api.event("gregas.file.refused", run)["payload"]["message"]
    rows = api.artifacts(run)["gregas-rows-loaded"]
    assert [(row["file"], row["outcome"], row["stored"]) for row in rows] == [
        ("a-notes.csv", "refused", 0),
        ("b-prices.csv", "loaded", 2),
    ]


def test_a_run_says_which_quotes_lack_a_rate(gregas, api, tmp_path):
    quote = (
        "date,ticker,underlying,type,strike,expiry,close\n2024-01-03,Z1,ZZZZ3,call,10,2024-02-16,1"
    )
    gregas("load", write(tmp_path / "quotes.csv", quote + "\n"), write(tmp_path / "p.csv", PRICES))
    _, out, err = gregas("run", "--offline", "--stage", "analytics")
    assert "1 quote of ZZZZ3 from 2024-01-03 to 2024-01-03 got no Greeks" in out + err
    assert "for want of an interest rate" in out + err


def test_a_quarantined_row_flags_the_run_without_failing_it(gregas, home, api, tmp_path):
    file = write(tmp_path / "prices.csv", PRICES + "2024-01-04,ZZZZ3,-1\n")
    status, out, _ = gregas("load", file)
    assert status == 0
    assert "2 rows stored, 1 quarantined" in out
    run = api.last_run(home)
    assert (run["state_type"], run["state_name"]) == ("COMPLETED", "Flagged")
    event = api.event("gregas.validation.failed", run)
    assert event["payload"] == {"count": 1, "message": "prices.csv: 1 row quarantined"}
    assert event["resource"]["prefect.resource.name"] == str(home.root)
    checks = api.artifacts(run)["gregas-validations"]
    assert [check["rows_failed"] for check in checks][:2] == [1, 0]

    status, out, _ = gregas("load", file)
    assert (status, out.splitlines()[0]) == (0, "unchanged  prices.csv")
    assert api.last_run(home)["state_name"] == "Completed"


def test_load_passes_on_what_the_user_says_about_a_file(gregas, home, tmp_path):
    file = tmp_path / "cotações.csv"
    file.write_bytes("date;close\n02/01/2024;1.234\n03/01/2024;1.240\n".encode("utf-16-le"))
    flags = "--ticker ZZZZ3 --date-order dmy --decimal comma --encoding utf-16-le"
    assert gregas("load", file, *flags.split())[0] == 0
    stored = ask(home, "SELECT date::VARCHAR, ticker, close FROM prices ORDER BY date")
    assert stored == [("2024-01-02", "ZZZZ3", 1234), ("2024-01-03", "ZZZZ3", 1240)]


def test_replace_is_told_and_a_crashed_summary_stops_no_publication(
    gregas, home, api, tmp_path, monkeypatch
):
    name = "pre\udce7os.csv" if sys.platform == "linux" else "preços.csv"  # Latin-1
    for text in (PRICES, "date,ticker,close\n2024-01-03,ZZZZ3,10.75\n"):
        _, out, _ = gregas("load", write(tmp_path / "in" / name, text).parent, "--replace")
    assert "preços.csv (prices): 1 row stored, 1 replaced, 1 withdrawn" in out

    monkeypatch.setattr("gregas.tasks.engine.runner.run_summary", lambda *_: 1 / 0)
    with open_warehouse(home) as warehouse:
        warehouse.connection.execute(
            "INSERT INTO internal.summaries_due VALUES (?, 'Z', NULL)",
            [catalog.summaries()[0].name],
        )
    status, out, err = gregas("run", "--offline", "--stage", "analytics")
    assert (status, "published" in out) == (1, True)
    assert "(summary) failed: ZeroDivisionError: division by zero" in err


def test_a_jump_like_a_split_is_told(gregas, tmp_path):
    status, out, _ = gregas("load", write(tmp_path / "p.csv", PRICES + "2024-01-04,ZZZZ3,5.05\n"))
    assert status == 0
    assert re.search("warning: .*unrecorded split: ZZZZ3 on 2024-01-04", out)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("load absent.csv", "absent.csv: no such file or folder"),
        ("run --offline --from 2024-02-01 --to 2024-01-01", "--from 2024-02-01 is after --to"),
        ("run --offline --stage garch_fit", "Unknown stage 'garch_fit'. Nearest: garch_fits"),
        ("run --offline", "holds no quotes or prices yet"),
    ],
)
def test_mistakes_are_told_plainly(gregas, words, message):
    status, _, err = gregas(*words.split())
    assert status == 1
    assert message in err


@pytest.mark.parametrize("words", [("--from", "03/04/2024"), ("--underlying", "")])
def test_malformed_arguments_are_usage_errors(gregas, words):
    with pytest.raises(SystemExit, match="2"):
        gregas("run", "--offline", *words)


def test_run_narrows_forces_and_refuses_what_is_not_there(gregas, home, api, b3, market):
    narrow = ("run", "--offline", *SPAN, "--underlying", "IBOV", "--stage", "analytics")
    assert gregas(*narrow)[0] == 0
    covered = "SELECT DISTINCT underlying, max(date) OVER ()::VARCHAR FROM option_analytics"
    assert ask(home, covered) == [("IBOV", "2025-03-10")]
    assert ask(home, "SELECT count(*) FROM garch_fits") == [(0,)]
    assert "computed" not in gregas(*narrow)[1]
    assert not home.report.exists()
    assert "computed   analytics" in gregas(*narrow, "--force", "--report")[1]
    assert home.report.exists()

    status, _, err = gregas("run", "--offline", "--underlying", "IBOB")
    assert status == 1
    assert "Unknown underlying 'IBOB'. Nearest: IBOV" in err
    status, _, err = gregas("run", "--offline", "--from", "2025-06-02", "--stage", "analytics")
    assert status == 1
    assert re.search("nothing to compute on these dates: .* to 2025-03-17", err)
    assert not b3.requests


def test_a_missing_source_fails_the_run_and_the_next_one_mends_it(gregas, home, api, b3):
    b3.configure(home, estimation_sessions=0, inbox_settle_seconds=0)
    b3.fail("COTAHIST_(D07032025|M|A)", HTML_PAGE)
    write(home.inbox / "mine.csv", PRICES)
    days = "SELECT count(DISTINCT date) FROM option_analytics"

    status, out, err = gregas("run", *SPAN, "--stage", "analytics")
    assert status == 1
    assert re.search("gregas: COTAHIST: COTAHIST_D07032025.ZIP.*: an HTML page", err)
    assert "loaded     mine.csv" in out
    assert "To download for 2025-03-05 to 2025-03-10" in out
    assert ask(home, days) == [(3,)]
    run = api.last_run(home)
    assert run["state_name"] == "Failed"
    assert "COTAHIST" in api.event("gregas.source.missing", run)["payload"]["message"]
    sources = {name: it for name, it in api.tasks(run).items() if name.startswith("download ")}
    assert len(sources) == len(Settings().download.sources)
    red = {
        name: it["state"]["message"] for name, it in sources.items() if it["state_type"] == "FAILED"
    }
    assert list(red) == ["download COTAHIST"]
    assert "an HTML page" in red["download COTAHIST"]

    b3.recover()
    assert gregas("run", *SPAN, "--stage", "analytics")[0] == 0
    assert ask(home, days) == [(4,)]
    assert {"plan", "analytics", "publish"} <= set(api.tasks(api.last_run(home)))


def test_the_demo_is_rerunnable_and_never_mixes_with_real_data(
    gregas, api, b3, tmp_path, monkeypatch
):
    monkeypatch.setattr("gregas.tasks.demo.DEMO", dataclasses.replace(TINY, price_reports=2))
    monkeypatch.setattr("gregas.tasks.engine.precompile.core_count", lambda: 1)
    monkeypatch.chdir(tmp_path)
    home = Home.find("gregas-demo")
    status, out, err = gregas("demo", home=None)
    assert status == 0, err
    summary = out[out.index("One-day 99% VaR") :]
    assert "SYNTHETIC" in summary
    assert "synthetic" in home.report.read_text(encoding="utf-8").lower()
    ((count, breaches),) = ask(
        home,
        "SELECT count(is_exception), count(*) FILTER (is_exception) FROM option_var WHERE "
        "method = 'delta_gamma' AND vol_source = 'implied' AND side = 'long' AND confidence = 0.99",
    )
    assert breaches > 0
    assert re.search(rf"delta_gamma +implied +{count:,} +{breaches / count:.2%}", summary)
    rows = api.artifacts(api.last_run(home))["gregas-var-breaches"]
    wanted = {"positions": "single options, long", "method": "delta_gamma", "vol_source": "implied"}
    (row,) = [row for row in rows if wanted.items() <= row.items()]
    assert [(row["tested"], row["breaches"])] == ask(
        home,
        "SELECT count(is_exception), count(*) FILTER (is_exception) FROM option_var "
        "WHERE method = 'delta_gamma' AND vol_source = 'implied' AND side = 'long' "
        "AND confidence = 0.99 AND date >= '2025-03-10'",  # the last five with an outcome
    )
    assert any(row["positions"].startswith("portfolio ") for row in rows)
    artifacts = api.artifacts(api.last_run(home))
    assert f"Report: `{home.report}`" in artifacts["gregas-files"]
    shown = {row["portfolio"]: row["var"] for row in artifacts["gregas-portfolio-var"]}
    latest = "method = 'calibrated' AND confidence = 0.99 AND date = '2025-03-17'"
    assert shown
    assert shown == dict(
        ask(home, f"SELECT portfolio, round(var, 2) FROM portfolio_var WHERE {latest}")
    )
    assert "option_marks" in (home.data_docs / "index.html").read_text(encoding="utf-8")
    assert api.last_run(home)["state_name"] == "Completed"

    suggested = [
        shlex.split(line)[1:] for line in re.findall(r"(?m)^  \S+ --home gregas-demo .*", out)
    ]
    assert len(suggested) > 2
    for words in suggested:
        assert words[2] in ("up", "explore") or gregas(*words, home=None)[0] == 0

    status, again, _ = gregas("demo", home=None)
    assert status == 0
    assert not re.search("(?m)^(loaded|computed)", again)
    assert again.endswith(summary)

    status, _, err = gregas("load", write(tmp_path / "real.csv", PRICES), home=home)
    assert status == 1
    assert "real data must not mix" in err
    b3.configure(home)
    assert gregas("run", home=home)[0] == 0
    assert not b3.requests


def test_the_demo_refuses_a_home_with_data(gregas, home, api, tmp_path):
    gregas("load", write(tmp_path / "real.csv", PRICES))
    status, _, err = gregas("demo")
    assert status == 1
    assert "holds data of its own" in err
    assert ask(home, "SELECT DISTINCT ticker FROM prices") == [("ZZZZ3",)]
    assert not list(home.root.glob("*[Ss][Yy][Nn]*"))
