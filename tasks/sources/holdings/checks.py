"""What a book must pass, whether it is loaded or only priced."""

import polars as pl

from gregas.quant.futures import MONTH_LETTERS
from gregas.tasks.errors import RefusedFileError
from gregas.tasks.sources.records import DATE_RANGE

_LARGEST_QUANTITY = 1e15
_LARGEST_BETA = 20  # a greater one is a percentage
_SHARE = r"^[A-Z][A-Z0-9]{2}[A-Z]([3-8]|11|3[1-59])$"  # or a unit, a listed fund or a BDR
_LATE_FUTURE = rf"[{MONTH_LETTERS}]3\d$"  # DI1F35 has the form of a BDR


def check_book(rows: pl.DataFrame) -> list[str]:
    """Refuse a book with a bad row: without one leg it would give a plausible and wrong VaR."""
    if rows.is_empty():
        raise RefusedFileError("a book with no holdings")
    years = f"is outside {DATE_RANGE[0].year} to {DATE_RANGE[1].year}"
    net_assets = pl.col("net_assets")
    terms = pl.struct("proxy", pl.col("beta").fill_null(1), pl.col("value").is_null())
    faults = {
        **{f"{n} is missing": pl.col(n).is_null() for n in ("portfolio", "ticker", "quantity")},
        **{f"{n} {years}": ~pl.col(n).is_between(*DATE_RANGE) for n in ("date", "expiry")},
        "quantity is not a number": ~(pl.col("quantity").abs() <= _LARGEST_QUANTITY),
        "net_assets is not a positive number": ~net_assets.is_between(0.01, _LARGEST_QUANTITY),
        f"beta is outside -{_LARGEST_BETA} to {_LARGEST_BETA}": (
            pl.col("beta").abs() > _LARGEST_BETA
        ),
        "net_assets differ within one portfolio and date": (
            net_assets != net_assets.drop_nulls().first().over("portfolio", "date")
        ),
        "lots of one holding differ in proxy, in beta, or in being held by value": (
            terms.n_unique().over("portfolio", "date", "ticker", "expiry") > 1
        ),
    }
    found = (pl.when(is_bad).then(pl.lit(fault)) for fault, is_bad in faults.items())
    bad = rows.select("line", pl.coalesce("problem", *found)).drop_nulls("problem")
    if bad.height:
        line, fault = bad.row(0)
        raise RefusedFileError(f"line {line}: {fault}; positions load whole or not at all")
    return check_blank_dates(rows) + _shares_with_expiry(rows)


def _shares_with_expiry(rows: pl.DataFrame) -> list[str]:
    """The expiry may be a loan's, or that of an option written under its underlying's ticker."""
    ticker = pl.col("ticker")
    is_share = ticker.str.contains(_SHARE) & ~ticker.str.contains(_LATE_FUTURE)
    odd = rows.filter(is_share, pl.col("expiry").is_not_null(), pl.col("value").is_null())
    if odd.is_empty():
        return []
    names = ", ".join(odd["ticker"].unique(maintain_order=True))[:200]
    return [
        f"{names}: a share's ticker with an expiry (line {odd['line'][0]}) is held as shares, and "
        "the expiry is ignored. If it is an option, give the option's own ticker"
    ]


def check_blank_dates(rows: pl.DataFrame) -> list[str]:
    """Excel's merged cells leave the date on only the first row of each day."""
    is_blank = pl.col("date").is_null()
    blank = rows.filter(is_blank & (~is_blank).any().over("portfolio"))
    repeated = blank.filter(pl.len().over("portfolio", "ticker", "expiry") > 1)
    if repeated.height:
        line, portfolio, ticker = repeated.select("line", "portfolio", "ticker").row(0)
        raise RefusedFileError(
            f"line {line}: portfolio {portfolio} has dates, yet {ticker} is on several rows "
            "without one, as merged cells leave them. Fill in the date on every row"
        )
    firsts = blank.unique("portfolio", keep="first", maintain_order=True)
    return [
        f"portfolio {portfolio} has dated rows and, from line {line}, rows without a date, "
        "which are held on every day"
        for portfolio, line in firsts.select("portfolio", "line").rows()
    ]
