"""The market as the JSON services of B3 and Banco Central give it."""

import datetime as dt
from typing import Any

import numpy as np

from gregas.tasks.sources.synthetic.market import SyntheticMarket

DAY = "%d/%m/%Y"


def _brazilian(value: float, decimals: int = 2) -> str:
    return f"{value:,.{decimals}f}".translate(str.maketrans(",.", ".,"))


def index_year(market: SyntheticMarket, year: int, last: dt.date = dt.date.max) -> dict[str, Any]:
    """GetPortfolioDay: a row per day of the month and a column per month."""
    closes = np.full((31, 12), np.nan)
    for date, close in zip(market.sessions.tolist(), market.close[:, -1], strict=True):
        if date.year == year and date <= last:
            closes[date.day - 1, date.month - 1] = close

    def row(day: int, values: np.ndarray) -> dict[str, Any]:
        cells = [None if np.isnan(value) else _brazilian(value) for value in values]
        return {"day": day} | {f"rateValue{month}": cell for month, cell in enumerate(cells, 1)}

    return {
        "min": row(0, np.fmin.reduce(closes)),
        "max": row(0, np.fmax.reduce(closes)),
        "results": [row(day, values) for day, values in enumerate(closes, 1)],
    }


def cdi(market: SyntheticMarket, first: dt.date, last: dt.date) -> list[dict[str, str]]:
    """SGS series 4389, in percent a year."""
    return [
        {"data": f"{date:{DAY}}", "valor": f"{rate * 100:.2f}"}
        for date, rate in zip(market.sessions.tolist(), market.cdi, strict=True)
        if first <= date <= last
    ]


def _payments(market: SyntheticMarket, stock: int) -> list[tuple[int, float]]:
    """The last session with the right, and the cash; newest first.

    Every third dividend comes in two identical instalments, which a reader must add up.
    """
    payments = []
    for number, ex_day in enumerate(np.flatnonzero(market.dividend[:, stock])):
        parts = 2 if number % 3 == 2 else 1
        payments += [(int(ex_day) - 1, market.dividend[ex_day, stock] / parts)] * parts
    return payments[::-1]


def cash_dividends(
    market: SyntheticMarket, stock: int, page: int = 1, page_size: int = 9999
) -> dict[str, Any]:
    """GetListedCashDividends."""
    rows = []
    for day, cash in _payments(market, stock):
        date, close = market.sessions[day].item(), market.close[day, stock]
        rows.append(
            {
                "typeStock": market.papers[stock].share_class,
                "dateApproval": f"{date - dt.timedelta(days=7):{DAY}}",
                "valueCash": _brazilian(cash),
                "ratio": "1",
                "corporateAction": "DIVIDENDO",
                "lastDatePriorEx": f"{date:{DAY}}",
                "dateClosingPricePriorExDate": f"{date:{DAY}}",
                "closingPricePriorExDate": _brazilian(close),
                "quotedPerShares": "1",
                "corporateActionPrice": _brazilian(100 * cash / close, 6),
                "lastDateTimePriorEx": f"{date}T00:00:00",
            }
        )
    return {
        "page": {
            "pageNumber": page,
            "pageSize": page_size,
            "totalRecords": len(rows),
            "totalPages": -(-len(rows) // page_size),
        },
        "results": rows[(page - 1) * page_size : page * page_size],
    }


def company_supplement(market: SyntheticMarket, stock: int) -> list[dict[str, Any]]:
    """GetListedSupplementCompany: every split, and the cash of the last twelve months."""
    paper = market.papers[stock]

    def event(day: int, label: str, **fields: str) -> dict[str, str]:
        date = market.sessions[day].item()
        return {
            "assetIssued": paper.isin,
            **fields,
            "approvedOn": f"{date - dt.timedelta(days=7):{DAY}}",
            "isinCode": paper.isin,
            "label": label,
            "lastDatePrior": f"{date:{DAY}}",
            "remarks": "synthetic",
        }

    cash_events = [
        event(
            day,
            "DIVIDENDO",
            paymentDate=f"{market.sessions[day].item() + dt.timedelta(days=14):{DAY}}",
            rate=_brazilian(cash, 11),
            relatedTo=f"Anual/{market.sessions[day].item().year}",
        )
        for day, cash in _payments(market, stock)
        if market.sessions[day] > market.sessions[-1] - 365
    ]
    split = market.split[:, stock]
    stock_events = [
        event(int(day) - 1, "DESDOBRAMENTO", factor=_brazilian((split[day] - 1) * 100, 11))
        for day in np.flatnonzero(split != 1)
    ]
    return [
        {
            "tradingName": paper.name.ljust(12),
            "code": paper.root,
            "roundLot": "100",
            "segment": "BOLSA",
            "cashDividends": cash_events,
            "stockDividends": stock_events,
            "subscriptions": [],
        }
    ]
