"""Which ticker stands in for one with little history of its own."""

import re
from typing import NamedTuple

import numpy as np

from gregas.quant.factors.currencies import DOLLAR
from gregas.quant.factors.history import MarketHistory
from gregas.quant.shocks.contract import Exposure
from gregas.quant.shocks.stand_ins import is_much

OVERNIGHT = "CDI"
# Listed funds, by what they track.
_TRACKERS = {
    "IBOV": ("BBOV11", "BOVA11", "BOVB11", "BOVS11", "BOVV11", "BOVX11", "IBOB11", "XBOV11"),
    "SMLL": ("SMAC11", "SMAL11"),
    "IDIV": ("DIVO11",),
    "IBXX": ("BRAX11",),
    "IBXL": ("PIBB11",),
    "IFIX": ("XFIX11",),
    "SPX": ("IVV", "SPY", "VOO", "XSP"),
    "NDX": ("QQQ",),
    "RUT": ("IWM",),
    DOLLAR: ("DOLA11",),
    OVERNIGHT: ("LFTB11", "LFTS11"),
}
_TRACKED = {fund: index for index, funds in _TRACKERS.items() for fund in funds}
# B3 names a company's common shares, preferred shares and units by one root and these numbers.
_CLASSES = ("3", "4", "5", "6", "11")
_B3_CLASS = re.compile(rf"([A-Z][A-Z0-9]{{3}})(?:{'|'.join(_CLASSES)})")
# What a ticker is taken to move apart from its proxy, over the proxy's volatility.
_TRACKING_RISK, _CLASS_RISK = 0.1, 0.3


class Proxy(NamedTuple):
    """`beta` and `own_risk` are first beliefs, which give way to the ticker's own returns."""

    name: str
    beta: float = 1.0
    own_risk: float = _TRACKING_RISK


def declared_proxy(exposure: Exposure) -> Proxy | None:
    return Proxy(*exposure.proxy) if exposure.proxy else None


def known_proxies(ticker: str) -> tuple[str, ...]:
    """The tickers that might stand in for it, whether or not they exist.

    >>> known_proxies("BOVA11"), known_proxies("PETR3")
    (('IBOV',), ('PETR4', 'PETR5', 'PETR6', 'PETR11'))
    """
    if ticker in _TRACKED:
        return (_TRACKED[ticker],)
    company = _B3_CLASS.fullmatch(ticker)
    names = (company[1] + each for each in _CLASSES) if company else ()
    return tuple(name for name in names if name != ticker)


def family_of(ticker: str) -> str:
    """A name that is shared by a fund and what it tracks, or by a company's classes of shares.

    >>> [family_of(each) for each in ("BOVA11", "IBOV", "PETR3", "PETR4")]
    ['IBOV', 'IBOV', 'PETR', 'PETR']
    """
    company = _B3_CLASS.fullmatch(ticker)
    return _TRACKED.get(ticker) or (company[1] if company else ticker)


def proxy_for(
    history: MarketHistory, ticker: str, days: slice, declared: Proxy | None = None
) -> Proxy | None:
    """None if the ticker has returns on nearly all those `days`, or nothing can stand in."""

    def is_known(name: str) -> np.ndarray:
        return ~np.isnan(history.spot(name).returns[days])

    index, own = history.market.index, is_known(ticker)
    if ticker in (index, DOLLAR):
        return None
    choices = [declared] if declared and declared.name != ticker else []
    risk = _TRACKING_RISK if ticker in _TRACKED else _CLASS_RISK
    known = [Proxy(name, 1.0, risk) for name in known_proxies(ticker)]
    # Every class of a company then follows the same one, and none follows itself in a circle.
    longer = [each for each in known if is_known(each.name).sum() > own.sum()]
    choices += sorted(longer, key=lambda each: -is_known(each.name).sum())[:1]
    choices += [each for each in known if each.name == OVERNIGHT]
    for choice in choices:
        if choice.name == OVERNIGHT:
            lent, found = is_known(index), Proxy(index, 0.0, _TRACKING_RISK)
        else:
            lent, found = is_known(choice.name), choice
        if lent.any():
            # A proxy with little history of its own is filled in from the index in its turn.
            days_wanted = lent | is_known(index)
            return found if is_much(days_wanted & ~own, days_wanted) else None
    return None
