"""What only the warehouse can tell about a file. All values are synthetic."""

import datetime as dt

import pytest

from gregas.tasks.loading.events.jumps import warn_of_jumps
from gregas.tasks.loading.loader import load_file
from tests.support.brought_files import save
from tests.support.warehouses import query

CLOSES = "date,ticker,close\n2024-05-24,MGLU3,1.32\n2024-05-27,MGLU3,13.15\n2024-05-28,MGLU3,13\n"


def test_a_split_that_the_closes_contradict_is_named_at_its_own_load(warehouse, tmp_path):
    def warnings(text, name):
        outcome = load_file(warehouse, save(tmp_path, text, name))
        return " ".join(warn_of_jumps(warehouse.connection, [outcome]))

    assert "unrecorded split" in warnings(CLOSES, "closes.csv")
    for row, words in (
        ("2024-05-27,10", "doubles the jump and looks inverted (0.1)"),
        ("2024-05-28,0.1", "did not happen that day"),
    ):
        assert words in warnings(f"ticker,ex_date,factor\nMGLU3,{row}\n", "splits.csv")
    assert warnings("ticker,ex_date,factor\nMGLU3,2024-05-27,0.1\n", "splits.csv") == ""


@pytest.mark.parametrize(("quoted", "expected"), [("PETR4", "PETR4"), ("VALE3", "PETR3")])
def test_the_portals_strike_describes_an_option_with_no_trade(
    warehouse, tmp_path, quoted, expected
):
    quotes = "date,ticker,underlying,type,strike,expiry,close\n"
    quotes += f"2026-02-27,{quoted[:4]}D400,{quoted},call,40,2026-04-17,1\n"
    load_file(warehouse, save(tmp_path, quotes, "quotes.csv"))
    start = ["Produto", "Instituição", "Código de Negociação", "Quantidade"]
    workbook = {
        "Ações": [start, ["PETR3 - NOME", "ALFA", "PETR3", 100]],
        "Opções": [
            [*start, "Tipo de opção", "Condição", "Vencimento", "Strike"],
            *(
                ["Opção", "ALFA", code, 100, "Compra", "Lançador", "17/04/2026", 38.77]
                for code in ("PETRD987", f"{quoted[:4]}D400", "ZZZZD100")
            ),
        ],
    }
    outcome = load_file(warehouse, save(tmp_path, workbook, "posicao-2026-02-27.csv"))
    assert f"PETRD987 on {expected}" in " ".join(outcome.warnings)
    terms = query(warehouse, "SELECT ticker, underlying, type, strike, expiry FROM contracts")
    assert terms.rows() == [("PETRD987", expected, "call", 38.77, dt.date(2026, 4, 17))]
