"""Recognition, zips, limits and damage."""

import json
import random
import struct
import zipfile
import zlib
from collections import Counter

import polars as pl
import pytest

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources import archive
from gregas.tasks.sources.b3 import cotahist_blocks
from tests.tasks.sources import b3_files as b3
from tests.tasks.sources.b3_files import read, read_path, zipped

QUOTES = b3.cotahist(b3.spot(), b3.option(bid=140), b3.spot(market=20), b3.option(market=80))
CSV = b"date,ticker,close\n2024-03-04,SYNT4,36.18\n"
SAMPLES = {
    "cotahist": QUOTES,
    "taxaswap": b3.taxaswap(*(("PRE", n, n, "+00000146500000") for n in (1, 2, 3))),
    "price_report": b3.price_report(b3.future("DI1F27"), b3.future("INDG26", rate=None)),
    "index_history": json.dumps(b3.index_history(last="2023-02-28")).encode(),
    "cash_dividends": json.dumps(b3.dividend_page(b3.dividend(), b3.dividend())).encode(),
    "corporate_events": json.dumps(
        b3.company([b3.event("DIVIDENDO", rate="0,5")], [b3.event("GRUPAMENTO", factor="0,1")])
    ).encode(),
    "cdi": json.dumps(b3.sgs("14.90", "14.90", "14.65")).encode(),
}
OPTIONS = {"year": 2023, "ticker": "SYNT4"}
MAY_BE_NULL = ("style", "bid", "ask", "underlying_price", "settlement_rate", "problem")


def test_every_real_file_loads_but_the_truncated_one(shared_data):
    kinds, refused = Counter(), {}
    for path in (shared_data / "b3-raw").iterdir():
        try:
            kinds[read_path(path).kind] += 1
        except RefusedFileError as error:
            refused[path.name] = str(error)
    assert refused == {
        "COTAHIST_D04012016_truncated.TXT": "truncated: the trailer at line 506 counts 1,745 "
        "records, but the file has 506"
    }
    assert set(kinds) == set(SAMPLES) - {"cdi"}


@pytest.mark.parametrize("kind", SAMPLES)
def test_content_decides_whatever_the_name_and_the_wrapping(tmp_path, kind):
    plain = read(tmp_path, SAMPLES[kind], "misleading.csv", **OPTIONS)
    self_extracting = b"MZ" + bytes(5000) + zipped({"inner": SAMPLES[kind]})
    wrapped = zipped({"folder/": b"", "folder/a.ex_": self_extracting, "__MACOSX/._a": b"x"})
    unwrapped = read(tmp_path, wrapped, "misleading.txt", **OPTIONS)
    assert plain.kind == unwrapped.kind == kind
    assert plain.market == "b3"
    assert all(frame.equals(unwrapped.frames[table]) for table, frame in plain.frames.items())


def test_tables_go_to_the_table_reader(tmp_path):
    prices = pl.read_csv(CSV, try_parse_dates=True)
    prices.write_excel(tmp_path / "book.xlsx")
    workbook = (tmp_path / "book.xlsx").read_bytes()
    for content in (CSV, zipped({"a.csv": CSV}), workbook, zipped({"book.xlsx": workbook})):
        assert read(tmp_path, content).frames["prices"]["close"].to_list() == [36.18]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \r\n", "empty"),
        (b"[]", "JSON is empty"),
        (zipped({}), "zip is empty"),
        (zipped({"a": b""}), "empty"),
        (b"\n<!DOCTYPE html><html><title>Error 520</title></html>", "HTML"),
        (b'<?xml version="1.0"?><Document/>', "not a B3 price report"),
        (b'{"error": "O sistema aceita uma janela de 10 anos"}', "janela de 10 anos"),
        (b'{"results": [', "line 1, column 14"),
        (b'[{"a":' * 50_000, "damaged JSON"),
        (zipped({"a": QUOTES})[:-30], "truncated"),
        (zipped({"a.txt": QUOTES, "b.csv": CSV}), r"2 files \(a.txt, b.csv\)"),
        (zipped({"a": QUOTES}, zipfile.ZIP_BZIP2), "unzip it first"),
        (zipped({"a": QUOTES}, zipfile.ZIP_STORED).replace(b"3618", b"3619"), "CRC"),
    ],
    ids=range(14),
)
def test_refusals_name_their_cause(tmp_path, content, cause):
    with pytest.raises(RefusedFileError, match=cause):
        read(tmp_path, content)


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(RefusedFileError, match="cannot be read"):
        read_path(tmp_path / "absent")


@pytest.mark.parametrize(
    ("content", "setting", "too_low", "enough"),
    [
        (QUOTES, "max_file_mb", 0.001, 0.002),
        (zipped({"a": QUOTES}), "max_unzipped_mb", 0.001, 0.002),
        (SAMPLES["cdi"], "max_in_memory_mb", 0.0001, 0.001),
        (zipped({"a": zipped({"b": zipped({"c": QUOTES})})}), "max_nesting", 2, 3),
        (zipped({"a": zipped({"b": QUOTES})}), "max_members", 1, 2),
    ],
    ids=range(5),
)
def test_each_limit_refuses_beyond_it_and_names_its_setting(
    tmp_path, content, setting, too_low, enough
):
    assert read(tmp_path, content, limits={setting: enough}).rows_read
    with pytest.raises(RefusedFileError, match=f"limits.{setting}"):
        read(tmp_path, content, limits={setting: too_low})


@pytest.mark.parametrize("name", ["a.txt", "xl/workbook.xml"])
def test_a_zip_that_understates_its_size_is_refused(tmp_path, name):
    content = bytearray(zipped({name: QUOTES + bytes(100_000)}))
    entry = content.rindex(b"PK\x01\x02")
    struct.pack_into("<I", content, entry + 16, zlib.crc32(QUOTES))
    struct.pack_into("<I", content, entry + 24, len(QUOTES))
    with pytest.raises(RefusedFileError, match="longer than its stated size"):
        read(tmp_path, bytes(content))


def test_a_deflated_member_is_checked_against_its_checksum(tmp_path):
    content = bytearray(zipped({"a": QUOTES}))
    content[content.rindex(b"PK\x01\x02") + 16] ^= 1
    with pytest.raises(RefusedFileError, match="CRC"):
        read(tmp_path, bytes(content))


def test_a_member_of_many_blocks_gives_the_rows_of_its_text(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "CHUNK_BYTES", 7)
    monkeypatch.setattr(cotahist_blocks, "BLOCK_BYTES", 1000)
    text = b3.cotahist(*(b3.spot(f"SYNT{number}", close=number) for number in range(200)))
    prices = read(tmp_path, zipped({"a": text})).frames["prices"]
    assert prices["close"].to_list() == [number / 100 for number in range(200)]


def damage(content, draw):
    data = bytearray(content)
    for _ in range(draw.choice([1, 1, 3])):
        place, length = draw.randrange(len(data) + 1), draw.randint(1, 300)
        byte = bytes([draw.choice([draw.randrange(256), *b'09 -.,"\n'])])
        span, filling = draw.choice(
            [
                (len(data), b""),
                (length, b""),
                (0, draw.randbytes(length)),
                (0, data[place : place + length]),
                *[(1, byte)] * 6,
            ]
        )
        data[place : place + span] = filling
    return bytes(data)


def assert_refused_or_complete(folder, content):
    """A row with no problem has all its values. Returns what was read, if anything."""
    try:
        parsed = read(folder, content, **OPTIONS)
    except RefusedFileError:
        return None
    for table, frame in parsed.frames.items():
        left_to_loader = ("underlying", "expiry") if table == "futures" else ()
        good = frame.filter(pl.col("problem").is_null())
        volume = ("quantity",) if table == "prices" else ()  # If unknown, the close is still good.
        good = good.drop(*MAY_BE_NULL, *left_to_loader, *volume, strict=False)
        assert good.drop_nulls().drop_nans().height == good.height
    return parsed


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_damaged_file_is_refused_or_fully_accounted(tmp_path, kind):
    draw = random.Random(kind)
    outcomes = [
        assert_refused_or_complete(tmp_path, damage(SAMPLES[kind], draw)) for _ in range(200)
    ]
    assert 0 < outcomes.count(None) < len(outcomes)


def test_a_damaged_zip_is_refused_or_gives_the_same_rows(tmp_path):
    draw = random.Random(1)
    expected = read(tmp_path, QUOTES).frames["option_quotes"]
    for content in (
        zipped({"a": QUOTES}),
        zipped({"a": zipped({"b": QUOTES})}, zipfile.ZIP_STORED),
    ):
        for _ in range(200):
            parsed = assert_refused_or_complete(tmp_path, damage(content, draw))
            assert parsed is None or parsed.frames["option_quotes"].equals(expected)


@pytest.mark.parametrize("kind", sorted(set(SAMPLES) - {"taxaswap"}))
def test_a_cut_file_is_always_refused(tmp_path, kind):
    content = SAMPLES[kind].rstrip()
    for length in random.Random(kind).sample(range(len(content)), 60):
        assert assert_refused_or_complete(tmp_path, content[:length]) is None


@pytest.mark.parametrize("kind", ["index_history", "cash_dividends", "corporate_events", "cdi"])
def test_any_json_value_in_any_place_is_refused_or_accounted(tmp_path, kind):
    draw = random.Random(kind)
    strangers = [
        None,
        True,
        0,
        -1,
        1e308,
        10**400,
        float("nan"),
        "",
        "\ud800",
        "9" * 400,
        [],
        {},
        [1],
    ]
    for _ in range(150):
        reply = parent = json.loads(SAMPLES[kind])
        while True:
            key = draw.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
            if not (isinstance(parent[key], list | dict) and parent[key]) or draw.random() < 0.15:
                break
            parent = parent[key]
        parent[key] = draw.choice(strangers)
        assert_refused_or_complete(tmp_path, reply)
