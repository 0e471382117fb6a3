import ast
import html
import shutil
import string
from pathlib import Path

import pytest

from gregas.quant.measures.explain import CAUSES
from gregas.quant.measures.limits import STATUSES
from gregas.quant.measures.var_changes import VAR_CAUSES
from gregas.quant.portfolio.caveats import MEANINGS
from gregas.tasks import explorer
from gregas.tasks.api import Client
from gregas.tasks.errors import GregasError
from gregas.tasks.explorer.parts.wording import gaps, portuguese
from gregas.tasks.explorer.views.legs import parse
from gregas.tasks.report.parts.language import catalog, written_in
from gregas.tasks.session import open_warehouse
from tests.support.explorer import drawn, errors, markup, readable, tiles, visit
from tests.support.portuguese import english_in

ODD_NAME = "![x](y) <b>$a$ :red[b]"
NAMES = (ODD_NAME, "**tight** <i>", "fund", "English", "Português")
SECTIONS = {
    "market": [""],
    "underlying": ["chain", "volatility", "distributions", "backtests", "returns"],
    "portfolio": ["overview", "day", "scenarios", "rates", "positions", "backtest"],
    "what-if": ["payoff", "hedges", "scenarios", "limits", "positions"],
}
ADDRESSES = {"portfolio": {"name": "fund"}, "what-if": {"portfolio": "fund", "legs": "AAAA3=500"}}


def var_of(risk):
    return risk.var.filter(method="calibrated", confidence=0.95)["var"].item()


def figure(text):
    return pytest.approx(float(text.replace(",", "")), abs=0.5)


@pytest.mark.parametrize(
    ("view", "section"), [(it, each) for it in SECTIONS for each in SECTIONS[it]]
)
def test_every_section_draws_in_portuguese(client, view, section):
    page = visit(client, view, section=section, lang="pt", **ADDRESSES.get(view, {}))
    assert [each for each in errors(page) if "Limites excedidos" not in each] == []
    assert "não está disponível" not in markup(page)
    assert english_in(readable(page), but=NAMES) == set()
    assert page.dataframe or page.get("vega_lite_chart") or section == "returns"


def test_every_sentence_has_its_portuguese():
    texts = {
        node.args[0].value
        for path in Path(explorer.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("tr", "phrase")
        if isinstance(node.args[0], ast.Constant)
    }
    assert texts == set(portuguese()["texts"])
    for pair in portuguese()["texts"].items():
        english, translated = ({it[1] for it in string.Formatter().parse(each)} for each in pair)
        assert english - {None} == translated - {None}, pair


def test_every_cause_status_and_gap_has_its_portuguese():
    others = ("no_history", "unvalued", "bond", "asset", "money", "days")
    with written_in("pt"):
        known = {*catalog()["codes"], *portuguese()["codes"]}
        assert {*CAUSES, *VAR_CAUSES, *STATUSES, *MEANINGS, *others} - known == set()
        assert gaps("A part of B (5), the unknown ticker AAA3, part of fall") == (
            "A part of B (5), o código desconhecido AAA3, parte de fall"
        )


def test_the_market_is_screened(client):
    page = visit(client, "market", find="bbb")
    assert page.dataframe[0].value["underlying"].to_list() == ["BBBB4"]
    rows = client.market().underlyings()
    rich = rows.filter(rows["atm_vol"] > rows["garch_vol"]).height
    assert f"{rich} of 2 underlyings" in markup(visit(client, "market", screen="rich"))


def test_an_address_that_names_nothing_says_what_is_shown(client):
    page = visit(client, "underlying", name="NONE3", date="2001-01-01")
    assert "NONE3 is not available here" in markup(page)
    assert "2001-01-01 is not available here. This is 2022-02-11." in markup(page)


def test_legs_are_picked_typed_changed_and_removed(client):
    page = drawn(visit(client, "what-if", name="AAAA3").text_input("typed").set_value("aaaa3 1000"))
    picked = page.session_state["picked"]
    page = drawn(page.button("sell").click())
    page = drawn(page.number_input("leg-AAAA3").set_value(700.0))
    risk = client.risk({"AAAA3": 700, picked: -1000}, with_history=False)
    assert var_of(risk) == figure(tiles(page)["VaR 95%, 1 d"])
    assert tiles(page)["Largest loss"] == "no limit"
    page = drawn(page.button(f"drop-{picked}").click())
    assert tiles(page)["Largest gain"] == "no limit"
    page = drawn(page.text_input("typed").set_value("AAAA3=1.000"))
    assert errors(page)[:1] == [
        "AAAA3=1.000 is not a leg like PETR4=-1000, with no thousands separator."
    ]


def test_typed_legs():
    typed = "petr4=100, PETR4 +50; NTN-B 2035-05-15 = −2,5\nVALE3 0"
    assert parse(typed) == {"PETR4": 150, "NTN-B 2035-05-15": -2.5}
    for mistake in ("PETR4", "PETR4=1,000", "PETR4=nan", "PETR4 1 000", "PETR4 100 VALE3 200"):
        with pytest.raises(GregasError, match="is not a leg"):
            parse(mistake)


def test_an_upload_is_valued_and_a_bad_one_gets_the_readers_message(client, tmp_path):
    page = visit(client, "what-if", legs="BBBB4=-100")
    page = drawn(page.file_uploader[0].set_value(("a.csv", b"ticker,quantity\nBBBB4,900\n", "")))
    expected = var_of(client.risk({"BBBB4": 800}, with_history=False))
    assert expected == figure(tiles(page)["VaR 95%, 1 d"])
    for name, content in {
        "b.csv": b"ticker,quantity\nBBBB4,<b>\n",
        "c.xlsx": b"PK\x03\x04",
    }.items():
        (tmp_path / name).write_bytes(content)
        with pytest.raises(GregasError) as refusal:
            client.risk(tmp_path / name)
        page = drawn(page.file_uploader[0].set_value((name, content, "")))
        assert errors(page) == [str(refusal.value).replace(str(tmp_path / name), name)]


def test_an_uploaded_book_survives_a_reload_or_the_page_says_that_it_will_not(client):
    def reloaded(page):
        return visit(client, "what-if", **page.query_params)

    page = visit(client, "what-if", legs="BBBB4=-100")
    held = b"ticker,quantity\nBBBB4,900\nAAAAC4,-300\nDI1F23,2\n"
    page = drawn(page.file_uploader[0].set_value(("a.csv", held, "")))
    assert "a reload keeps them" in markup(page)
    again = reloaded(page)
    assert tiles(again) == tiles(page)
    assert "was " in markup(again)
    assert "was " not in markup(drawn(again.button("forget").click()))

    # Tickers and quantities alone would lose the net assets, on which limits depend.
    held = b"ticker,quantity,net_assets\nBBBB4,900,1000000\n"
    page = drawn(page.file_uploader[0].set_value(("a.csv", held, "")))
    assert "A reload will lose this book" in markup(page)
    assert errors(reloaded(page)) == [
        "The uploaded book was not kept. Upload it again, or drop it."
    ]


def test_an_uploads_warnings_and_refusals_are_in_portuguese(client):
    page = visit(client, "what-if", lang="pt")
    held = b"ticker,quantity\nBBBB4,900\nZZZZ3,1500\n"
    page = drawn(page.file_uploader[0].set_value(("fund.csv", held, "")))
    assert "ZZZZ3 (1.500): sem avaliação" in markup(page)
    assert english_in(readable(page), but=NAMES) == set()
    page = drawn(page.file_uploader[0].set_value(("b.csv", b"", "")))
    assert errors(page) == ["O arquivo b.csv foi recusado: o arquivo está vazio"]


def test_limits_raise_no_alarm_for_legs_alone(client):
    page = visit(client, "what-if", legs="BBBB4=800", section="limits")
    assert page.dataframe[0].value["status"].to_list() == ["breached"]
    assert errors(page) == []


def test_names_stay_text(client):
    page = visit(client, "portfolio", name=ODD_NAME)
    assert ODD_NAME in page.selectbox("name-en").options
    assert errors(page) == ["Limits breached: **tight** <i>."]
    assert "<i>" not in markup(page)
    assert not page.markdown
    assert html.escape(ODD_NAME) in markup(visit(client, "underlying", name=ODD_NAME))


def test_a_page_waits_for_a_publication_and_does_not_block_one(client, tmp_path):
    later = Client(tmp_path / "home")
    page = visit(later, "market")
    assert len(errors(page)) == 1
    shutil.copytree(client.home.root, later.home.root, symlinks=True)
    assert "2 of 2 underlyings" in markup(drawn(page))
    with open_warehouse(later.home) as warehouse:
        warehouse.connection.execute("DELETE FROM option_quotes WHERE underlying = 'BBBB4'")
        warehouse.connection.execute("DELETE FROM vol_surfaces WHERE underlying = 'BBBB4'")
        warehouse.publish()
    assert "1 of 1 underlyings" in markup(drawn(page))


def test_a_failed_check_and_a_partial_pnl_are_told(client, tmp_path):
    own = Client(shutil.copytree(client.home.root, tmp_path / "home", symlinks=True))
    assert "leaves some holdings out" not in markup(visit(own, "portfolio", name="fund"))
    with open_warehouse(own.home) as warehouse:
        warehouse.connection.execute("UPDATE portfolio_var SET pnl_status = 'partial'")
        warehouse.connection.execute(
            "INSERT INTO validations (table_name, check_name, severity, success, rows_checked, "
            "rows_failed, series, date) "
            "VALUES ('option_marks', 'mark_above_floor', 'warning', false, 9, 1, 'AAAA3', ?)",
            [client.dates()[-1]],
        )
        warehouse.publish()
    page = visit(own, "portfolio", name="fund")
    assert "failed validation: option_marks" in errors(page)[0]
    assert "leaves some holdings out" in markup(page)
    assert errors(visit(own, "market", date=str(client.dates()[-2]))) == []
