from gregas.flows.cli.entry import main
from tests.support import b3_server as b3


def doctor(home, *flags):
    return main(["doctor", "--home", str(home.root), "--company", "zzaa3", *flags])


def test_healthy_sources_pass_and_nothing_is_stored(server, home, capsys):
    server.configure(home)
    assert doctor(home, "--date", "2025-03-15") == 0  # a Saturday stands for the Friday
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines] == ["ok"] * 8
    assert "rows for 2025-03-14 at 127.0.0.1" in lines[0]
    assert list(home.root.iterdir()) == [home.settings_file]


def test_each_failure_says_what_to_do(server, home, capsys):
    server.configure(home, user_agent="plain")
    server.fail("SPRD|PR", b3.HTML_PAGE)
    server.fail("TS", b3.EMPTY_ZIP)
    assert doctor(home, "--date", "2025-03-14") == 1
    out = capsys.readouterr().out
    for text in ("SPRD250314.zip: an HTML page", "another --date", "user_agent", "4 of 8 sources"):
        assert text in out


def test_nothing_is_tried_when_downloads_are_off(server, home, capsys):
    server.configure(home, enabled=False)
    assert doctor(home) == 0
    assert "download.enabled is false" in capsys.readouterr().out
    assert not server.requests


def test_the_cdi_is_healthy_if_either_service_gives_it(server, home, capsys):
    server.configure(home, sources=["cdi"])
    server.fail("cdi", b3.SERVER_ERROR)
    assert doctor(home, "--date", "2025-03-14") == 0
    assert "by SOAP at 127.0.0.1" in capsys.readouterr().out
    server.fail("soap", b3.SERVER_ERROR)
    assert doctor(home, "--date", "2025-03-14") == 1


def test_each_host_of_bond_prices_is_named(server, home, capsys):
    server.configure(home, sources=["bonds"], retries=0)
    server.fail("tesouro", b3.SERVER_ERROR)
    assert doctor(home, "--date", "2025-03-14") == 1
    out = capsys.readouterr().out
    assert "ANBIMA: 1 rows for 2025-03-14" in out
    assert "Tesouro Direto: PrecoTaxaTesouroDireto.csv: HTTP 500" in out
