"""Scenarios and limits in the settings: what is understood, and what is refused by name."""

import pytest

from gregas.tasks.errors import GregasError
from gregas.tasks.home import Home
from gregas.tasks.settings.reading import read_settings

LIMIT = '[[risk_limits]]\nname = "mine"\n'
VAR = f'{LIMIT}measure = "var"\n'


def read(tmp_path, text):
    home = Home(tmp_path)
    home.settings_file.write_text(text)
    return read_settings(home).mandate


def test_moves_and_bounds_are_read_in_their_units(tmp_path):
    moves = 'petr4 = "-20%"\nDI = "+150bp"\nVOL = "10pt"\nPTAX = "2,5%"\nDAP = "-1%"\n'
    mandate = read(tmp_path, f'[book]\ncrises = false\n[stress.a]\n{moves}{VAR}max = "2%"')
    assert dict(mandate.scenarios[0].moves) == {
        "PETR4": -0.2,
        "DI": 0.015,
        "VOL": 0.1,
        "USD": 0.025,
        "REAL": -0.01,
    }
    assert not any(each.first for each in mandate.scenarios)
    (limit,) = mandate.limits
    assert (limit.bound, limit.is_share, limit.confidence) == (0.02, True, 0.99)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[stress.mine]", "empty"),
        ("[stress.mine]\nPETR4 = -0.2", 'PETR4 = -0.2 is not a move like "-20%"'),
        ('[stress.mine]\nPETR4 = "-120%"', "outside -100%"),
        ('[stress.mine]\nDII = "+150bp"', "the curves are DI, REAL, CUPOM"),
        ('[stress.mine]\nDI = "150%"', "outside -5000bp"),
        ('[stress.mine]\nDI = "1,500bp"', "not a move"),
        ('[stress.mine]\nDI = "1bp"\nPRE = "2bp"', "DI is given twice"),
        ('[stress.mine]\ndate = 2020-03-09\nIBOV = "1%"', "only `date`"),
        ('[stress.mine]\ndate = "09/03/2020"', "not a date"),
        ("[stress.mine]\nfrom = 2020-03-09\nto = 2020-03-01", "must be from 0 to 366 days"),
        (VAR, "max is missing"),
        (f"{VAR}max = -1", "should be a number from 0"),
        (f"{VAR}max = true", "should be a number from 0"),
        (f'{VAR}max = "1.000"', "should be a number from 0"),
        (f"{VAR}max = 1\nconfidence = 99", "not among \\[var\\] confidences"),
        (f"{VAR}max = 1\nportfolo = 'a'", "did you mean \\[risk_limits\\] portfolio"),
        (f"{VAR}max = 1\nunderlying = 'PETR4'", "underlying does not apply"),
        (f"{VAR}max = 1\n{VAR}max = 2", "two limits are named"),
        (f'{LIMIT}measure = "vaar"\nmax = 1', "should be 'var'"),
        (f'{LIMIT}measure = "days_to_liquidate"\nmax = "2%"', "net assets does not apply"),
        (f'{LIMIT}measure = "scenario"\nscenario = "covid"\nmax = 1', "nearest are covid_2020"),
    ],
)
def test_a_wrong_one_is_refused_by_name(tmp_path, text, cause):
    with pytest.raises(GregasError, match=cause) as raised:
        read(tmp_path, text)
    assert "mine" in str(raised.value).removeprefix(str(tmp_path))


def test_single_brackets_are_explained(tmp_path):
    with pytest.raises(GregasError, match="in double brackets"):
        read(tmp_path, '[risk_limits]\nname = "mine"')
