"""How far an option is from the money."""

import polars as pl

from gregas.quant.rates import continuous_rate_expr


def moneyness() -> pl.Expr:
    """Spot over the present value of the strike, from spot, strike, years and the annual rate.

    >>> option = pl.DataFrame({"spot": 100.0, "strike": 110.0, "years": 1.0, "rate": 0.1})
    >>> round(option.select(moneyness()).item(), 6)
    1.0
    """
    return pl.col("spot") / pl.col("strike") * (continuous_rate_expr() * pl.col("years")).exp()
