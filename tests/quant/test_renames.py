import datetime as dt

import polars as pl

from gregas.quant.renames import lineage, under_every_name, with_inherited_rows


def day(number):
    return dt.date(2024, 1, number)


def renamed(*changes):
    rows = [(old, new, day(number)) for old, new, number in changes]
    return pl.DataFrame(rows, ["old_ticker", "new_ticker", "date"], orient="row")


def quoted(**days):
    """Each row remembers the ticker that it was quoted under."""
    rows = [(name, day(number), name) for name, numbers in days.items() for number in numbers]
    return pl.DataFrame(rows, ["ticker", "date", "source"], orient="row")


def sources(rows, ticker):
    return "".join(rows.filter(ticker=ticker).sort("date")["source"])


def test_a_chain_of_names_has_one_history():
    rows = quoted(A=[1, 2], B=[3, 4], C=[5, 6])
    found = under_every_name(rows, renamed(("A", "B", 3), ("B", "C", 5)), "ticker")
    assert [sources(found, name) for name in "ABC"] == ["AABBCC"] * 3


def test_a_names_own_row_wins_and_nothing_is_inherited_after_the_rename():
    names = lineage(renamed(("A", "B", 3)))
    assert (
        sources(with_inherited_rows(quoted(A=[1, 2, 3], B=[2, 4]), names, "ticker"), "B") == "ABB"
    )


def test_a_reused_ticker_passes_on_nothing_of_its_next_owner():
    names = lineage(renamed(("A", "B", 3), ("Z", "A", 5)))
    found = with_inherited_rows(quoted(A=[2, 5], B=[3], Z=[1, 2, 3, 4]), names, "ticker")
    assert sources(found, "B") == "AB"


def test_of_two_tickers_that_became_one_the_earlier_fills_the_dates_that_the_later_lacks():
    renames = renamed(("A", "C", 3), ("B", "C", 6))
    found = under_every_name(quoted(A=[1, 2], B=[2], C=[4]), renames, "ticker")
    assert sources(found, "C") == "ABC"
