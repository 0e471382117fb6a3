"""Keeps tax numbers (CPF and CNPJ) out of names and messages, which end up in the tables."""

import hashlib
import re

_PUNCTUATED = r"\d{3}\.\d{3}\.\d{3}-\d\d|\d\d\.\d{3}\.\d{3}[/_.-]?\d{4}-\d\d"
# From July 2026 a CNPJ may have letters. Without its punctuation, only its check digits tell it.
# ANBIMA's files are named FD or CT and then the number.
_LETTERED = re.compile(
    r"(?:(?<![A-Za-z\d])|(?<=\bFD|\bCT))(?=[\d./_-]{0,14}[A-Za-z])"
    r"(?:(?i:[A-Z\d]{2}\.[A-Z\d]{3}\.[A-Z\d]{3}[/_.-]?[A-Z\d]{4}-\d\d)"
    r"|(?![A-Z]{6})[A-Z\d]{12}\d\d)(?![A-Za-z\d])",
    re.ASCII,
)
_TIMESTAMP = r"20\d\d(?:0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d[0-5]\d"
# Digits beside a decimal mark are part of a number.
_BARE = rf"(?<!\d[.,])(?:(?!{_TIMESTAMP})\d{{14}}|\d{{11}})(?![.,]\d|[a-z]\d)"
_TAX_NUMBER = re.compile(rf"(?<!\d)(?:{_PUNCTUATED}|{_BARE})(?!\d)")
_TWO_WORDS = re.compile(r"[^\W\d]{2}\W*\s\W*[^\W\d]{2}")


def digits_of(text: str) -> str:
    """A tax number without its punctuation. A CNPJ's letters count as digits."""
    return re.sub(r"[^A-Z0-9]", "", text.upper())


def is_cnpj(text: str) -> bool:
    """Whether it is written as one. Leading zeros may be lost."""
    return bool(re.fullmatch(r"[\d./ -]{8,}", text)) or _lettered(text.upper()) != text.upper()


def label_for(tax_number: str) -> str:
    """Always the same for one number, and too short to give the number back."""
    return "id-" + hashlib.sha256(digits_of(tax_number).encode()).hexdigest()[:6]


def without_tax_numbers(text: str) -> str:
    return _TAX_NUMBER.sub(lambda match: label_for(match[0]), _lettered(text))


def without_certain_tax_numbers(name: str) -> str:
    """For a name that the user chose, in which eleven digits may be the number of an account."""

    def label(match: re.Match[str]) -> str:
        is_account = len(match[0]) == 11 and not _is_cpf(match[0])
        return match[0] if is_account else label_for(match[0])

    return _TAX_NUMBER.sub(label, _lettered(name))


def is_prose(text: str) -> bool:
    """A footer or a note where a value should be: it may name a person, so it is not quoted."""
    return bool(_TWO_WORDS.search(text))


def _lettered(text: str) -> str:
    def label(match: re.Match[str]) -> str:
        return label_for(match[0]) if "." in match[0] or _has_cnpj_digits(match[0]) else match[0]

    return _LETTERED.sub(label, text)


def _has_cnpj_digits(number: str) -> bool:
    """Each character counts as its ASCII code less 48, weighted 2 to 9 from the right."""
    values = [ord(each) - ord("0") for each in number]
    return all(
        10 * sum(v * (2 + i % 8) for i, v in enumerate(reversed(values[:place]))) % 11 % 10
        == values[place]
        for place in (12, 13)
    )


def _is_cpf(digits: str) -> bool:
    return all(
        10 * sum(int(digits[i]) * (place + 1 - i) for i in range(place)) % 11 % 10
        == int(digits[place])
        for place in (9, 10)
    )
