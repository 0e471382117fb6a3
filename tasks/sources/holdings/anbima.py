"""ANBIMA's position file 4.01, which administrators send for funds and managed accounts."""

import re
from collections import Counter
from typing import Any

import polars as pl
from lxml import etree

from gregas.quant.markets import B3
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.archive import Member
from gregas.tasks.sources.b3.fields import Row, parse_date, parse_number
from gregas.tasks.sources.holdings.funds import name_funds, pick_funds
from gregas.tasks.sources.holdings.sides import signed
from gregas.tasks.sources.holdings.table import DI1_IN_PU
from gregas.tasks.sources.holdings.terms import with_contracts
from gregas.tasks.sources.privacy import label_for
from gregas.tasks.sources.records import CASH, ORIGIN, SCHEMAS, Parsed, ReadOptions, conform
from gregas.tasks.sources.tables.tickers import LISTED, OPTION, SHARE, option_type

Fields = dict[str, str]

# Comprado and doado (lent) are the fund's; vendido and tomado (borrowed) are owed.
_SIDES = {"C": "buy", "D": "buy", "V": "sell", "T": "sell"}
_QUANTITIES = {
    "acoes": ("qtdisponivel", "qtgarantia"),
    "opcoesacoes": ("qtdisponivel", "qtgarantia"),
    "opcoesderiv": ("quantidade",),
    "futuros": ("quantidade",),
    "caixa": ("saldo",),
}
_DERIVATIVES_LEFT_OUT = {
    "termorv": "forwards on shares",
    "termorf": "forwards on bonds",
    "opcoesflx": "flexible options",
    "swap": "swaps",
}
_LEFT_OUT = _DERIVATIVES_LEFT_OUT | {
    "titpublico": "government bonds",
    "titprivado": "private bonds",
    "debenture": "debentures",
    "cotas": "units of funds",
    "imoveis": "property",
    **dict.fromkeys(
        ("provisao", "despesas", "outrasdespesas", "corretagem"), "provisions and fees"
    ),
}
_COLUMNS: dict[str, Any] = {
    **SCHEMAS["positions"],
    **SCHEMAS["contracts"],
    **ORIGIN,
    "side": pl.String,
    "class": pl.String,
}


def is_anbima(member: Member) -> bool:
    start = member.head_text
    return start.startswith("<") and bool(re.search(r"(?i)<(\w+:)?arquivoposicao_4", start))


def read_anbima(member: Member, options: ReadOptions) -> Parsed:
    owners = [each for each in _parse(member) if _tag(each) in ("fundo", "carteira")]
    if not owners:
        raise RefusedFileError("ANBIMA's position file, with no fundo or carteira in it")
    headers = [_header(owner) for owner in owners]
    names, is_selection = _portfolios(owners, headers, options)
    rows, skipped, risky = [], Counter[str](), []
    for number, (owner, header) in enumerate(zip(owners, headers, strict=True)):
        for block in (each for each in owner if _tag(each) != "header"):
            tag, fields = _tag(block), _fields(block)
            if number not in names:
                skipped["another fund"] += 1
            elif tag in _QUANTITIES:
                holding = _holding(tag, fields, header, Row(block.sourceline))
                rows.append(holding | {"portfolio": names[number]})
            elif tag not in _LEFT_OUT and re.fullmatch(LISTED, _ticker(fields)):
                raise RefusedFileError(
                    f"line {block.sourceline}: the block {tag} holds {_ticker(fields)}, and is "
                    "not one of ANBIMA 4.01 that is known here"
                )
            else:
                skipped[f"{_LEFT_OUT.get(tag, 'other')} ({tag})"] += 1
                risky += [_DERIVATIVES_LEFT_OUT[tag]] if tag in _DERIVATIVES_LEFT_OUT else []
    if not rows:
        raise RefusedFileError("ANBIMA's position file, with no share, option, future or cash")
    book = signed(pl.DataFrame(rows, schema=_COLUMNS))
    parsed = Parsed(
        kind="anbima_positions",
        frames={"positions": conform("positions", book)},
        rows_read=book.height + skipped.total(),
        skipped=dict(skipped),
        warnings=tuple(_warnings(book, risky)),
        is_selection=is_selection,
    )
    return with_contracts(parsed, book)


def _parse(member: Member) -> Any:
    """By its bytes, not its declaration: editors change the one and leave the other."""
    text = re.sub(
        r"^\s*<\?xml.*?\?>", lambda match: "\n" * match[0].count("\n"), member.read_text()
    )
    if "<!DOCTYPE" in text:
        raise RefusedFileError("XML with a DOCTYPE is not read: ANBIMA's files have none")
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        return etree.fromstring(text.rstrip("\x1a").encode(), parser)
    except etree.XMLSyntaxError as error:
        raise RefusedFileError(f"truncated or damaged XML on line {error.lineno}") from error


def _tag(element: Any) -> str:
    return str(element.tag).rpartition("}")[2].lower()


def _fields(element: Any) -> Fields:
    return {_tag(each): text for each in element if (text := " ".join((each.text or "").split()))}


def _header(owner: Any) -> Fields:
    header = next((_fields(each) for each in owner if _tag(each) == "header"), {})
    if "dtposicao" not in header:
        raise RefusedFileError(f"line {owner.sourceline}: the {_tag(owner)} has no dtposicao")
    return header


def _portfolios(
    owners: list[Any], headers: list[Fields], options: ReadOptions
) -> tuple[dict[int, str | None], bool]:
    """The portfolio of each owner that is read, by its place, and whether others are left.

    A managed account bears its owner's name, which is not kept.
    """
    numbers = [header.get("cnpj") or header.get("cnpjcpf", "") for header in headers]
    names = [
        header.get("nome") if _tag(owner) == "fundo" else None
        for owner, header in zip(owners, headers, strict=True)
    ]
    if len(owners) == 1:
        return {0: names[0]}, False
    names = [
        name or f"{_tag(owner)} {label_for(number)}"
        for name, owner, number in zip(names, owners, numbers, strict=True)
    ]
    days = list(zip(names, numbers, (header["dtposicao"] for header in headers), strict=True))
    if len(set(days)) < len(days):
        raise RefusedFileError("it has one fund or account twice on one date, which would add up")
    funds = name_funds(pl.DataFrame({"fund": names, "tax_number": numbers}))
    picked, _ = pick_funds(
        funds, options.funds or ([options.portfolio] if options.portfolio else [])
    )
    chosen = {
        (fund, number): name for fund, number, name in (picked if len(picked) else funds).rows()
    }
    kept = {
        n: chosen[key] for n, key in enumerate(zip(names, numbers, strict=True)) if key in chosen
    }
    return kept, not picked.is_empty()


def _ticker(fields: Fields) -> str:
    """A future or its option comes as ativo DI1 and serie F23, or with the whole code in either."""
    if "codativo" in fields:
        return fields["codativo"].upper().removesuffix(".SA")
    root, series = fields.get("ativo", "").upper(), fields.get("serie", "").upper()
    if re.fullmatch(OPTION, series) or series.startswith(root):
        return series
    return root if root.endswith(series) else root + series.removeprefix("FUT")


def _holding(tag: str, fields: Fields, header: Fields, row: Row) -> dict[str, object]:
    first, *others = _QUANTITIES[tag]
    parts = [(first, fields.get(first)), *((name, fields.get(name, 0)) for name in others)]
    quantity = sum(row.read(name, text, parse_number) or 0 for name, text in parts)
    holding: dict[str, object] = {
        "date": row.read("dtposicao", header["dtposicao"], _parse_date),
        "quantity": quantity,
        "line": row.line,
    }
    if tag == "caixa":
        holding |= {"ticker": CASH, "side": "sell" if quantity < 0 else "buy"}
    else:
        ticker, stated = _ticker(fields), fields.get("classeoperacao", "").upper()
        row.problems += [] if ticker else [f"{tag} has no code"]
        row.problems += (
            [] if stated in _SIDES else [f"classeoperacao {stated!r} is not C, V, D or T"]
        )
        holding |= {"ticker": ticker, "side": _SIDES.get(stated), "class": stated}
        if tag.startswith("opcoes"):
            holding |= _terms(ticker, fields, row)
    return holding | {"problem": "; ".join(row.problems) or None}


def _terms(ticker: str, fields: Fields, row: Row) -> dict[str, object]:
    terms: dict[str, object] = {}
    if fields.get("dtvencimento", "").strip("0"):
        terms["expiry"] = row.read("dtvencimento", fields["dtvencimento"], _parse_date)
    if (kind := option_type(ticker)) and "precoexercicio" in fields:
        base = ticker[:4] if ticker[:4] in B3.indices else fields.get("ativobase", "").upper()
        terms |= {
            "type": kind,
            "underlying": base if base in B3.indices or re.fullmatch(SHARE, base) else None,
            "strike": row.read("precoexercicio", fields["precoexercicio"], parse_number),
        }
    return terms


def _parse_date(text: str) -> object:
    return parse_date(text, "yyyy-mm-dd" if "-" in text else "yyyymmdd")


def _warnings(book: pl.DataFrame, risky: list[str]) -> list[str]:
    warnings = (
        [f"left out, with their market risk: {', '.join(dict.fromkeys(risky))}"] if risky else []
    )
    stated = pl.col("class")
    twice = book.filter(((stated == "T").any() & (stated == "V").any()).over("portfolio", "ticker"))
    if twice.height:
        warnings.append(
            f"{', '.join(twice['ticker'].unique(maintain_order=True))[:200]} is both borrowed (T) "
            "and sold (V), and both count as short: check that they are not the same shares"
        )
    return warnings + ([DI1_IN_PU] if book["ticker"].str.starts_with("DI1").any() else [])
