import datetime as dt
import json

import pytest

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.settings import Settings
from gregas.tasks.sources.detect import read_file
from gregas.tasks.sources.records import ReadOptions


def read(tmp_path, *quotes, **extra):
    rows = [
        {"cotacaoCompra": 5.0, "cotacaoVenda": rate, "dataHoraCotacao": time, **extra}
        for time, rate in quotes
    ]
    path = tmp_path / "reply.json"
    path.write_text(json.dumps({"value": rows}))
    return read_file(path, ReadOptions(), Settings())


def test_each_day_keeps_its_last_selling_rate_and_a_bad_quote_is_named(tmp_path):
    parsed = read(
        tmp_path,
        ("2026-06-19 13:03:25.555497", 5.1442),
        ("2026-06-19 11:00:00.0", 5.2),
        ("2026-06-22 13:06:19.750415", None),
        ("22/06/2026", 5.1395),
    )
    assert parsed.frames["prices"].select("date", "ticker", "close", "problem").rows() == [
        (dt.date(2026, 6, 19), "PTAX", 5.1442, None),
        (dt.date(2026, 6, 22), "PTAX", None, "no rate (cotacaoVenda)"),
        (None, "PTAX", 5.1395, "unreadable date (dataHoraCotacao): '22/06/2026'"),
    ]
    assert parsed.skipped == {"an earlier rate of the same day": 1}


def test_another_currencys_bulletins_are_not_taken_for_the_dollar(tmp_path):
    with pytest.raises(RefusedFileError, match="which currency"):
        read(tmp_path, ("2026-08-10 13:10:22.6", 5.8872), tipoBoletim="Fechamento")
