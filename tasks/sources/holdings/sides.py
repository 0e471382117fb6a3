"""Finds the column that says which holdings are short, and stops at one that might."""

import re
from dataclasses import replace

import polars as pl

from gregas.tasks.errors import RefusedFileError
from gregas.tasks.file_kinds import WORDS, plain, plain_words
from gregas.tasks.sources.privacy import is_prose
from gregas.tasks.sources.tables.sheet import Sheet, trim
from gregas.tasks.sources.tables.tickers import OPTION
from gregas.tasks.sources.tables.typed import add_problem

_SIDES = WORDS["side"]
_OPTION_TYPES = plain_words("option type, call/put, put/call, tipo opção")
_EITHER = plain_words("type, tipo")
_SIDE_HEADERS = plain_words(
    "condição, natureza, sentido, direção, direction, ponta, sinal, sign, d/c, c/d, l/s, t/l,"
    " posição, position, tipo posição, position type, operação, tipo operação, classe operação,"
    " operation, action, comprado/vendido, titular/lançador, doador/tomador"
)
# Free text, in which "short" or "venda" is no statement about the row's sign.
_PROSE_HEADERS = plain_words(
    "strategy, estratégia, estrutura, name, nome, description, descrição, note, notes, obs,"
    " observação, observações, comment, comentário, produto, product, empresa"
)
# An analyst's "venda" is about the share, not about the holding.
_OPINION_HEADERS = plain_words("recomendação, recommendation, rating, consenso, consensus")
_VALUE_HEADERS = plain_words(
    "valor, valor atualizado, valor mercado, financeiro, saldo, exposição, posição, value,"
    " market value, exposure, notional"
)
# Long and short; titular and lançador; débito and crédito; doador and tomador.
_INITIALS = ({"l", "s"}, {"t", "l"}, {"d", "c"}, {"d", "t"}, {"+", "-"})
_SHORT = re.compile(
    r"\b(vend(as?|id[oa]s?|edor\w*)|lan[cç](ad\w+|amento)|tomad\w+|passiv[oa]s?|descobert[oa]s?"
    r"|shorts?|sold|sell|writ(ten|er))\b"
)
# Even in free text, these say that something was sold.
_WRITTEN = re.compile(
    r"(?i)vendid|lan[cç]a[dm]|venda (coberta|a descoberto|de (call|put))|covered call"
    r"|short (call|put)"
)
_NOT_SHORT = re.compile(r"op[cç]\w+\W+(de )?venda|long\W*(e|and)?\W*short|short\W*term")
_REMEDY = "Write shorts as negative quantities, or head a column lado and fill it with C and V"


def with_side(sheet: Sheet) -> tuple[Sheet, list[str]]:
    """A column of buys and sells counts under any header: ignoring it turns shorts into longs."""
    header = sheet.header
    if "side" in header.places or (header.layout and "side" in header.layout.constants):
        return sheet, []
    doubtful = None
    for place, words in _spare_words(sheet).items():
        if not _gives_sells(words):
            continue
        name = header.names[place]
        is_type_too = any(_SIDES.get(word) == "sell" for word in words & WORDS["type"].keys())
        if is_type_too and name in _EITHER:
            doubtful = header.cells[place]
        elif not (is_type_too and name in _OPTION_TYPES):
            found = replace(sheet, header=replace(header, places=header.places | {"side": place}))
            said = f"column {header.cells[place]!r} was taken as buy or sell"
            return found, [] if header.export else [said]
    if doubtful:
        raise RefusedFileError(
            f"column {doubtful!r} holds compra or venda, which may mean buy and sell or call and "
            "put: name it lado if it gives the side, or tipo de opção if it does not"
        )
    return sheet, []


def signed(rows: pl.DataFrame) -> pl.DataFrame:
    """Sales become negative."""
    if "side" not in rows:
        return rows
    side, quantity = pl.col("side"), pl.col("quantity")
    written = quantity.cast(pl.String).str.strip_suffix(".0")
    rows = add_problem(
        rows, (side == "buy") & (quantity < 0), "a buy with negative quantity " + written
    )
    rows = add_problem(
        rows, side.is_null() & (quantity > 0), pl.lit("the buy or sell column is empty")
    )
    return rows.with_columns(
        quantity=pl.when(side == "sell").then(-quantity.abs()).otherwise(quantity)
    )


def refuse_unread_shorts(sheet: Sheet, rows: pl.DataFrame) -> None:
    """`rows` are the sheet's, signed. Refuse it if something unused says that a long is short."""
    header, is_long = sheet.header, (rows["quantity"] > 0).fill_null(False)
    has_signs = "side" in rows or bool((rows["quantity"] < 0).any())
    for place, words in _spare_words(sheet).items():
        name, texts = header.names[place], sheet.text(place)
        if name in _OPTION_TYPES | _EITHER and words <= WORDS["type"].keys():
            continue
        suspects = set()
        if _gives_sells(words) and name not in _OPTION_TYPES | _EITHER:
            suspects = {word for word in words if _SIDES.get(word) == "sell"}
        elif name in _SIDE_HEADERS and not _are_amounts(texts):
            # Beside signed quantities, a column with no known word is about something else.
            if not has_signs or words & _SIDES.keys():
                suspects = (words - _SIDES.keys()) | (words & {"s"})
        elif has_signs:
            continue
        elif words in _INITIALS or set(texts.unique()) in ({"1", "-1"}, {"+1", "-1"}):
            suspects = words
        elif name in _PROSE_HEADERS:
            of_options = texts.filter(rows["ticker"].str.contains(f"^{OPTION}$")).unique()
            suspects = {_word(text) for text in of_options if _WRITTEN.search(text)}
        elif name in _EITHER or not header.export:
            suspects = {_word(text) for text in texts.unique() if _says_short(text)}
        if not (suspects := suspects if "+" in words else suspects - {"-"}):
            continue
        is_suspect = pl.Series([_word(text) in suspects for text in texts], dtype=pl.Boolean)
        for row in (is_suspect & is_long).arg_true().head(1):
            quoted = "a phrase" if is_prose(texts[row]) else repr(texts[row][:40])
            raise RefusedFileError(
                f"line {rows['line'][row]} has {quoted} under "
                f"{header.cells[place]!r}, which may make it a short position. {_REMEDY}; "
                "remove that column if it says nothing of the side"
            )
    if not has_signs:
        _refuse_shorts_in_numbers(sheet)
        _refuse_shorts_in_titles(sheet)


def _refuse_shorts_in_numbers(sheet: Sheet) -> None:
    header = sheet.header
    for place in sheet.spare_places():
        name, texts = header.names[place], sheet.text(place)
        is_amount = name.startswith(("q", "posic")) or (name in _SIDES and name != "venda")
        if name in _VALUE_HEADERS and texts.str.contains(r"^[^\d]*[-−(].*[1-9]").any():
            fault = "has negative values, though no quantity is negative"
        elif is_amount and _says_short(header.cells[place]) and texts.str.contains("[1-9xX]").any():
            fault = "may hold short positions"
        else:
            continue
        raise RefusedFileError(f"column {header.cells[place]!r} {fault}. {_REMEDY}")


def _refuse_shorts_in_titles(sheet: Sheet) -> None:
    """The shorts may be on a sheet of their own, or under a heading, as positive numbers."""
    quantity = sheet.header.cells[sheet.header.places["quantity"]]
    titles = [sheet.title or "", *map(" ".join, sheet.above)]
    # Above a book that names its portfolios, "short" may be part of a fund's name.
    says_short = _WRITTEN.search if "portfolio" in sheet.header.places else _says_short
    if _says_short(quantity) or any(map(says_short, titles)):
        raise RefusedFileError(
            f"its title or header speaks of sales, but every quantity is positive. {_REMEDY}"
        )


def _spare_words(sheet: Sheet) -> dict[int, set[str]]:
    """The distinct words of each column that is not used."""
    return {
        place: {_word(text) for text in sheet.text(place).unique()} - {""}
        for place in sheet.spare_places()
        if sheet.header.names[place] not in _OPINION_HEADERS
    }


def _word(text: str) -> str:
    return plain(text) or (text if text in "+-" else "")


def _gives_sells(words: set[str]) -> bool:
    words = words - {"-"}
    known = {word: _SIDES[word] for word in words if word in _SIDES}
    # A lone S may be "sim", and C may be a call.
    has_sells = any(side == "sell" and word != "s" for word, side in known.items())
    return 2 * len(known) >= len(words) and (has_sells or {"b", "s"} <= words)


def _says_short(text: str) -> bool:
    return bool(_SHORT.search(_NOT_SHORT.sub("", text.lower().replace("_", " "))))


def _are_amounts(texts: pl.Series) -> bool:
    """Under Posição may stand a value in reais. A column of 1 and -1 is a sign."""
    filled = {trim(text) for text in texts.unique()} - {"", "-"}
    is_sign = filled <= {"1", "+1", "-1", "0"} and len(filled - {"1", "+1"}) > 0
    return not is_sign and all(re.fullmatch(r"[-+(R$ ]*\d[\d., ]*[%)]?", text) for text in filled)
