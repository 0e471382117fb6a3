import codecs
import datetime as dt
import random
import zipfile
from fractions import Fraction

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.b3 import cotahist_blocks
from tests.tasks.sources.b3_files import cotahist, option, read, read_path, spot

IBOV = {"isin": "BRIBOVINDM18", "name": "IBOVE"}


def only_option(folder, *quotes):
    return read(folder, cotahist(*quotes)).frames["option_quotes"].row(0, named=True)


def plain_reading(text):
    """The oracle: the layout read line by line, for files with no damage."""
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if line.startswith("01")]
    tickers = {(x[2:10], x[230:242]): x[12:24].strip() for _, x in lines if x[24:27] == "010"}
    rows = {"option_quotes": [], "prices": [], "index_settlements": []}
    for number, line in lines:
        date, ticker = dt.date.fromisoformat(line[2:10]), line[12:24].strip()
        is_index, factor = line[236:239] == "IND", int(line[210:217])
        close, bid, ask, strike = (
            float(Fraction(int(line[start : start + 13]), 100 if is_index else 100 * factor))
            for start in (108, 121, 134, 188)
        )
        if line[24:27] == "010" and is_index:
            rows["index_settlements"].append((date, ticker[:4], close, number))
        elif line[24:27] == "010":
            trading = int(line[152:170]), bid or None, ask or None
            rows["prices"].append((date, ticker, close, *trading, number))
        elif line[24:27] in ("070", "080"):
            kind = "call" if line[24:27] == "070" else "put"
            word = line[27:39].split()[0]
            style = "american" if kind == "call" or date.year >= 2016 else None
            style = "european" if is_index or (len(word) > 4 and word[-1] == "E") else style
            underlying = "IBOV" if is_index else tickers.get((line[2:10], line[230:242]))
            if underlying is None and line[236:239] == "CDA":
                continue
            contract = (
                ticker,
                underlying,
                kind,
                style,
                strike,
                dt.date.fromisoformat(line[202:210]),
            )
            trading = (close, bid or None, ask or None, int(line[147:152]), int(line[152:170]))
            multiplier = 1 / factor if is_index else 1.0
            rows["option_quotes"].append((date, *contract, *trading, multiplier, None, number))
    return rows


def assert_matches_oracle(parsed, content):
    for table, rows in plain_reading(content.decode("latin-1")).items():
        assert parsed.frames[table].drop("problem").rows() == rows


@pytest.mark.parametrize(
    "name",
    [
        "DemoCotacoesHistoricas12022003.txt",
        "COTAHIST_D04012016.TXT",
        "COTAHIST_D03022022.TXT.zip",
        "COTAHIST_D04022022.TXT.zip",
        "COTAHIST_D02032026.ZIP",
        "COTAHIST_D03032026.ZIP",
    ],
)
def test_real_files_match_the_plain_reading(shared_data, name):
    path = shared_data / "b3-raw" / name
    content = path.read_bytes()
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            content = archive.read(archive.namelist()[0])
    parsed = read_path(path)
    assert_matches_oracle(parsed, content)
    assert not parsed.warnings
    options = parsed.frames["option_quotes"]
    assert options["problem"].is_not_null().equals(options["underlying"].is_null())


def test_real_quotes_match_an_independent_extract(shared_data):
    parsed = read_path(shared_data / "b3-raw" / "COTAHIST_D03022022.TXT.zip")
    ours = parsed.frames["option_quotes"]
    for name in ("options_petr4.parquet", "options_ibov.parquet"):
        theirs = pl.read_parquet(shared_data / "b3-history" / name)
        theirs = theirs.filter(pl.col("date") == dt.date(2022, 2, 3))
        columns = ["ticker", "underlying", "type", "strike", "expiry", "close"]
        assert theirs.height > 90
        found = ours.filter(pl.col("ticker").is_in(theirs["ticker"].to_list()))
        assert_frame_equal(found[columns], theirs[columns], check_row_order=False)
    check = ours.row(by_predicate=pl.col("ticker") == "PETRB381", named=True)
    assert (check["strike"], check["close"], check["underlying"]) == (35.01, 0.14, "PETR4")
    assert parsed.frames["prices"].filter(ticker="PETR4")["close"].item() == 32.07


@pytest.mark.parametrize(("block_bytes", "newline"), [(100, "\r\n"), (247, "\r"), (5000, "\n")])
def test_random_unsorted_years_match_the_plain_reading(tmp_path, monkeypatch, block_bytes, newline):
    monkeypatch.setattr(cotahist_blocks, "BLOCK_BYTES", block_bytes)
    draw = random.Random(block_bytes)

    def day():
        return f"{dt.date(1995, 1, 1) + dt.timedelta(draw.randrange(38_000)):%Y%m%d}"

    def digits(most):
        return draw.randrange(10 ** draw.randint(0, most))

    quotes = []
    for date in (20000229, 20240229, 20241231, *(day() for _ in range(12))):
        for root in ("AAAA", "B3SA", "VALE"):
            paper = {"date": date, "isin": f"BR{root}ACNOR1", "factor": draw.choice([1, 1000])}
            quotes.append(spot(f"{root}3", close=digits(13), **paper))
            quotes.append(spot(f"{root}3F", market=20, **paper))
            for _ in range(6):
                numbers = {name: digits(13) for name in ("close", "bid", "ask", "strike")}
                numbers |= {"trades": digits(5), "quantity": digits(18), "expiry": day()}
                words = {"market": draw.choice([70, 80]), "name": root + draw.choice(["", "E  FM"])}
                quotes.append(option(f"{root}X{digits(7)}", **numbers, **words, **paper))
    draw.shuffle(quotes)
    content = cotahist(*quotes, newline=newline)
    assert_matches_oracle(read(tmp_path, content), content)


def test_prices_per_thousand_apply_to_premium_and_strike(tmp_path):
    quotes = spot(close=2531, factor=1000), option(close=21, bid=20, strike=2400, factor=1000)
    frames = read(tmp_path, cotahist(*quotes)).frames
    assert frames["prices"]["close"].item() == 0.02531
    row = frames["option_quotes"].select("close", "bid", "ask", "strike", "multiplier").row(0)
    assert row == (0.00021, 0.0002, None, 0.024, 1.0)


def test_index_options_stay_in_points_and_ibov11_is_no_price(tmp_path):
    index = IBOV | {"factor": 100}
    parsed = read(
        tmp_path,
        cotahist(
            spot("IBOV11", close=208_818_00, **index),
            option("IBOVA128", group=74, close=4_100_00, points=208_000 * 10**6, strike=0, **index),
            option("IBXLA30", group=74, close=900_00, strike=30_000_00, isin="BRIBXLINDM11"),
        ),
    )
    columns = ("underlying", "style", "close", "strike", "multiplier")
    assert parsed.frames["option_quotes"].select(columns).rows() == [
        ("IBOV", "european", 4100.0, 208_000.0, 0.01),
        ("IBXL", "european", 900.0, 30_000.0, 1.0),
    ]
    assert parsed.frames["prices"].is_empty()
    assert parsed.frames["index_settlements"].row(0)[1:3] == ("IBOV", 208_818.0)
    assert not parsed.warnings


def test_index_strikes_on_another_scale_are_noticed(tmp_path):
    quotes = spot("IBOV11", close=200_000_00, **IBOV), option("IBOVA2", strike=2_000_00, **IBOV)
    (warning,) = read(tmp_path, cotahist(*quotes)).warnings
    assert "IBOV strike is 0.01 times the index" in warning


@pytest.mark.parametrize(
    ("name", "market", "date", "style"),
    [
        ("VALE", 70, 20240304, "american"),
        ("VALEE", 70, 20240304, "european"),
        ("BRAVA   /ATZ", 70, 20240304, "american"),
        ("BRAVAE   /AT", 80, 20240304, "european"),
        ("PETRE/ED", 80, 20240304, "european"),
        ("CMIG    /E", 70, 20240304, "american"),
        ("EMBR", 80, 20240304, "american"),
        ("EMBR", 80, 20030212, None),
    ],
)
def test_style(tmp_path, name, market, date, style):
    assert only_option(tmp_path, option(name=name, market=market, date=date))["style"] == style


def test_an_option_on_a_basket_is_skipped_but_one_on_a_traded_unit_is_not(tmp_path):
    unit, basket = "BRSYNTCDAM10", "BRSYNTCDAXX1"
    lines = spot("SYNT11", isin=unit), option("SYNTA1", isin=unit), option("SYNTA2", isin=basket)
    parsed = read(tmp_path, cotahist(*lines))
    assert parsed.frames["option_quotes"]["underlying"].to_list() == ["SYNT11"]
    assert parsed.skipped == {"option on a basket of shares": 1}


def test_the_isin_picks_the_underlying_and_the_most_traded_breaks_a_tie(tmp_path):
    others = spot("SYNT3", isin="BRSYNTACNOR9", trades=99), spot("SYNT4B", trades=1)
    parsed = read(tmp_path, cotahist(option(), *others, spot("SYNT4")))
    assert parsed.frames["option_quotes"]["underlying"].to_list() == ["SYNT4"]


def test_a_year_does_not_borrow_the_underlying_from_another_session(tmp_path):
    alone = only_option(tmp_path, option())
    assert only_option(tmp_path, option(), spot(date=20240305)) == alone
    assert alone["underlying"] is None
    assert "BRSYNTACNPR6" in alone["problem"]
    assert "blank" in only_option(tmp_path, option(isin=""), spot(isin=""))["problem"]


@pytest.mark.parametrize(
    ("field", "text", "code"),
    [
        ("close", "00000000001x2", "PREULT"),
        ("bid", " " * 13, "PREOFC"),
        ("ask", "-000000000001", "PREOFV"),
        ("strike", "0000000035,01", "PREEXE"),
        ("trades", "0000:", "TOTNEG"),
        ("quantity", "/00000000000000001", "QUATOT"),
        ("date", "20230229", "DATA"),
        ("expiry", "99991231", "DATVEN"),
        ("factor", "0000000", "FATCOT"),
        ("currency", "US$ ", "MODREF"),
        ("ticker", "SYNTÇ350    ", "CODNEG"),
    ],
)
def test_an_unreadable_field_is_a_problem_of_its_row_alone(tmp_path, field, text, code):
    frames = read(tmp_path, cotahist(spot(), option(**{field: text}), option())).frames
    bad, good = frames["option_quotes"].rows(named=True)
    assert bad["problem"].endswith(f"({code}): {text!r}")
    assert (bad["line"], good["problem"], good["close"]) == (3, None, 1.42)
    assert not bad.get(field)


def test_other_markets_and_old_currencies_are_counted(tmp_path):
    quotes = [spot(market=code) for code in (10, 12, 13, 20, 21, "0x0")]
    parsed = read(tmp_path, cotahist(*quotes, spot(date=19930105, currency="CR$")))
    assert parsed.skipped == {
        "option exercise": 2,
        "odd lot": 1,
        "market 021": 1,
        "before the real (July 1994)": 1,
    }
    assert parsed.frames["prices"]["problem"].to_list() == [
        None,
        "unreadable market (TPMERC): '0x0'",
    ]


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode(),
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.rstrip().encode("latin-1"),
        lambda text: text.replace("\r\n", "  \n").encode("latin-1"),
        lambda text: (text + "\r\n\x1a").encode("latin-1"),
        lambda text: text.replace("00000000004", "00000000002").encode("latin-1"),
    ],
    ids=["utf-8", "bom", "utf-16", "trimmed", "padded", "dos-end", "count-of-quotes"],
)
def test_a_file_saved_again_gives_the_same_rows(tmp_path, resave):
    original = cotahist(spot(name="AÇÚCAR"), option())
    expected = read(tmp_path, original).frames
    for table, frame in read(tmp_path, resave(original.decode("latin-1"))).frames.items():
        assert_frame_equal(frame, expected[table])


WHOLE = cotahist(spot(), option(), option())


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (WHOLE[:-247], "ends at line 4 with no trailer"),
        (WHOLE[:600], "line 3 has 106 characters"),
        (WHOLE[247:], "without their header"),
        (WHOLE[:-210], "line 5: unreadable count"),
        (WHOLE + WHOLE, "line 6: text follows the trailer"),
        (WHOLE + WHOLE[247:494], "quotes follow the trailer"),
        (cotahist(spot(), count=2), "counts 2 records, but the file has 3"),
        (cotahist(spot(), count=1745), "truncated: the trailer at line 3 counts 1,745"),
        (cotahist("02" + spot()[2:]), "line 2: not a quote"),
        (cotahist(spot()[1:]), "line 2 has 244 characters"),
        (cotahist(), "no quotes"),
    ],
    ids=range(11),
)
def test_a_broken_file_is_refused_with_its_place(tmp_path, content, cause):
    with pytest.raises(RefusedFileError, match=cause):
        read(tmp_path, content)
