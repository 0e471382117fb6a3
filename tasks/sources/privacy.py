"""Keeps tax numbers (CPF and CNPJ) out of names and messages, which end up in the tables."""

import hashlib
import re

_PUNCTUATED = r"\d{3}\.\d{3}\.\d{3}-\d\d|\d\d\.\d{3}\.\d{3}[/_.-]?\d{4}-\d\d"
_TIMESTAMP = r"20\d\d(?:0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d[0-5]\d"
# Digits beside a decimal mark are part of a number.
_BARE = rf"(?<!\d[.,])(?:(?!{_TIMESTAMP})\d{{14}}|\d{{11}})(?![.,]\d|[a-z]\d)"
_TAX_NUMBER = re.compile(rf"(?<!\d)(?:{_PUNCTUATED}|{_BARE})(?!\d)")
_TWO_WORDS = re.compile(r"[^\W\d]{2}\W*\s\W*[^\W\d]{2}")


def digits_of(text: str) -> str:
    return re.sub(r"\D", "", text)


def label_for(tax_number: str) -> str:
    """Always the same for one number, and too short to give the number back."""
    return "id-" + hashlib.sha256(digits_of(tax_number).encode()).hexdigest()[:6]


def without_tax_numbers(text: str) -> str:
    return _TAX_NUMBER.sub(lambda match: label_for(match[0]), text)


def without_certain_tax_numbers(name: str) -> str:
    """For a name that the user chose, in which eleven digits may be the number of an account."""

    def label(match: re.Match[str]) -> str:
        is_account = len(match[0]) == 11 and not _is_cpf(match[0])
        return match[0] if is_account else label_for(match[0])

    return _TAX_NUMBER.sub(label, name)


def is_prose(text: str) -> bool:
    """A footer or a note where a value should be: it may name a person, so it is not quoted."""
    return bool(_TWO_WORDS.search(text))


def _is_cpf(digits: str) -> bool:
    return all(
        10 * sum(int(digits[i]) * (place + 1 - i) for i in range(place)) % 11 % 10
        == int(digits[place])
        for place in (9, 10)
    )
