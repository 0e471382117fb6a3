"""ANBIMA's position file 4.01, which administrators send for funds and managed accounts."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import polars as pl
from lxml import etree

from gregas.quant.markets import B3
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.archive import Member
from gregas.tasks.sources.b3.fields import Row, parse_date, parse_number
from gregas.tasks.sources.holdings import entries
from gregas.tasks.sources.holdings.entries import Entry
from gregas.tasks.sources.holdings.funds import name_funds, pick_funds
from gregas.tasks.sources.holdings.sides import signed
from gregas.tasks.sources.holdings.table import DI1_IN_PU
from gregas.tasks.sources.holdings.terms import with_contracts
from gregas.tasks.sources.privacy import label_for
from gregas.tasks.sources.records import CASH, Parsed, ReadOptions, conform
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
_DERIVATIVES = {
    "termorv": "Termo de ações",
    "termorf": "Termo de títulos",
    "opcoesflx": "Opções flexíveis",
    "swap": "Swap",
}
_ASSETS = {
    "titpublico": "Título público",
    "titprivado": "Título privado",
    "debenture": "Debênture",
    "cotas": "Cotas",
    "imoveis": "Imóveis",
    "provisao": "Provisões",
}
_CODES = ("coddeb", "cnpjfundo", "codativo", "ativo", "isin")
_NOT_HOLDINGS = ("despesas", "outrasdespesas", "corretagem", "partplanprev")


def is_anbima(member: Member) -> bool:
    start = member.head_text
    return start.startswith("<") and bool(re.search(r"(?i)<(\w+:)?arquivoposicao_4", start))


def read_anbima(member: Member, options: ReadOptions) -> Parsed:
    owners = [each for each in parse_xml(member) if _tag(each) in ("fundo", "carteira")]
    if not owners:
        raise RefusedFileError("ANBIMA's position file, with no fundo or carteira in it")
    headers = [_header(owner) for owner in owners]
    described = [
        # A managed account bears its owner's name, which is not kept.
        (
            header.get("nome") if _tag(owner) == "fundo" else None,
            header.get("cnpj") or header.get("cnpjcpf", ""),
            header["dtposicao"],
        )
        for owner, header in zip(owners, headers, strict=True)
    ]
    names, is_selection = portfolios_of(described, options)
    rows, skipped = [], Counter[str]()
    for number, (owner, header) in enumerate(zip(owners, headers, strict=True)):
        for block in (each for each in owner if _tag(each) != "header"):
            if number not in names:
                skipped["another fund"] += 1
            elif _tag(block) in _NOT_HOLDINGS:
                skipped[f"not a holding ({_tag(block)})"] += 1
            else:
                rows.append(_holding(block, header) | {"portfolio": names[number]})
    if not rows:
        raise RefusedFileError("ANBIMA's position file, with no holding in it")
    classes = pl.Series([row.get("class") for row in rows], dtype=pl.String)
    book = signed(entries.as_frame(rows)).with_columns(classes.alias("class"))
    parsed = Parsed(
        kind="anbima_positions",
        frames={"positions": conform("positions", book)},
        rows_read=book.height + skipped.total(),
        skipped=dict(skipped),
        warnings=tuple(_warnings(book)),
        is_selection=is_selection,
    )
    return with_contracts(parsed, book)


def parse_xml(member: Member) -> Any:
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


def portfolios_of(
    owners: Sequence[tuple[str | None, str, str]], options: ReadOptions
) -> tuple[dict[int, str | None], bool]:
    """The portfolio of each owner that is read, by its place, and whether others are left.

    An owner is its name, if that may be kept, its tax number and its date.
    """
    if len(owners) == 1:
        return {0: owners[0][0]}, False
    numbers = [number for _, number, _ in owners]
    names = [name or f"carteira {label_for(number)}" for name, number, _ in owners]
    if len(set(owners)) < len(owners):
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


def _holding(block: Any, header: Fields) -> Entry:
    tag, fields, row = _tag(block), _fields(block), Row(block.sourceline)
    if tag in _QUANTITIES:
        holding = _listed(tag, fields, row)
    elif tag not in _ASSETS | _DERIVATIVES and re.fullmatch(LISTED, _ticker(fields)):
        raise RefusedFileError(
            f"line {row.line}: the block {tag} holds {_ticker(fields)}, and is not one of "
            "ANBIMA 4.01 that is known here"
        )
    else:
        holding = _unlisted(block, fields, row)
        holding["side"] = "sell" if holding["quantity"] < 0 else "buy"
    net_assets = _total(header, row, "patliq") or 0
    return holding | {
        "date": row.read("dtposicao", header["dtposicao"], parse_day),
        "net_assets": net_assets if net_assets > 0 else None,
        "line": row.line,
        "problem": "; ".join(row.problems) or None,
    }


def _total(fields: Fields, row: Row, *names: str) -> float | None:
    """The sum of those that the block has; None if it has none."""
    parts = [row.read(name, fields[name], parse_number) or 0.0 for name in names if name in fields]
    return sum(parts) if parts else None


def _listed(tag: str, fields: Fields, row: Row) -> Entry:
    first, *others = _QUANTITIES[tag]
    quantity = row.read(first, fields.get(first), parse_number) or 0
    quantity += _total(fields, row, *others) or 0
    if tag == "caixa":
        return {"ticker": CASH, "quantity": quantity, "side": "sell" if quantity < 0 else "buy"}
    ticker, stated = _ticker(fields), fields.get("classeoperacao", "").upper()
    row.problems += [] if ticker else [f"{tag} has no code"]
    row.problems += [] if stated in _SIDES else [f"classeoperacao {stated!r} is not C, V, D or T"]
    holding = {"ticker": ticker, "quantity": quantity, "side": _SIDES.get(stated), "class": stated}
    return holding | (_terms(ticker, fields, row) if tag.startswith("opcoes") else {})


def _unlisted(block: Any, fields: Fields, row: Row) -> Entry:
    tag = _tag(block)
    is_owed = _SIDES.get(fields.get("classeoperacao", "").upper()) == "sell"
    is_owed |= fields.get("credeb", "").upper() == "D"
    quantity = _total(fields, row, "qtdisponivel", "qtgarantia", "quantidade")
    value = _total(fields, row, "valorfindisp", "valorfinemgar") or _total(
        fields, row, "valorfinanceiro", "valorcontabil", "valor"
    )
    if not value and quantity and (price := _total(fields, row, "puposicao")):
        value = round(quantity * price, 2)
    if is_owed:
        quantity, value = quantity and -abs(quantity), value and -abs(value)
    code = next((fields[name] for name in _CODES if name in fields), "")
    if tag in _DERIVATIVES:
        return entries.unknown(f"{_DERIVATIVES[tag]} {code}", quantity)
    if tag == "provisao":
        return entries.accrual(value or 0.0)
    repo = next((_fields(each) for each in block if _tag(each) == "compromisso"), {})
    if repo.get("dtretorno", "").strip("0"):
        # Sold under repurchase, the bond's risk stays with the fund, and it may be listed again.
        is_lent = repo.get("classecomp", "C").upper() == "C" and not is_owed
        return (
            entries.repo(value) if value and is_lent else entries.unknown("Compromissada", quantity)
        )
    if tag == "titpublico" and quantity is not None and "dtvencimento" in fields:
        maturity = row.read("dtvencimento", fields["dtvencimento"], parse_day)
        selic = fields.get("codativo", "")
        if bond := entries.bond(selic, fields.get("isin", ""), selic, maturity):
            return bond | {"quantity": quantity}
    return entries.unpriced(f"{_ASSETS.get(tag, tag)} {code}", value, quantity)


def _terms(ticker: str, fields: Fields, row: Row) -> dict[str, object]:
    terms: dict[str, object] = {}
    if fields.get("dtvencimento", "").strip("0"):
        terms["expiry"] = row.read("dtvencimento", fields["dtvencimento"], parse_day)
    if (kind := option_type(ticker)) and "precoexercicio" in fields:
        base = ticker[:4] if ticker[:4] in B3.indices else fields.get("ativobase", "").upper()
        terms |= {
            "type": kind,
            "underlying": base if base in B3.indices or re.fullmatch(SHARE, base) else None,
            "strike": row.read("precoexercicio", fields["precoexercicio"], parse_number),
        }
    return terms


def parse_day(text: str) -> dt.date:
    return parse_date(text, "yyyy-mm-dd" if "-" in text else "yyyymmdd")


def _warnings(book: pl.DataFrame) -> list[str]:
    warnings = entries.unknown_warnings(book)
    stated = pl.col("class")
    twice = book.filter(((stated == "T").any() & (stated == "V").any()).over("portfolio", "ticker"))
    if twice.height:
        warnings.append(
            f"{', '.join(twice['ticker'].unique(maintain_order=True))[:200]} is both borrowed (T) "
            "and sold (V), and both count as short: check that they are not the same shares"
        )
    return warnings + ([DI1_IN_PU] if book["ticker"].str.starts_with("DI1").any() else [])
