"""Weekly option returns and zero-beta straddles (Lemos, after Coval and Shumway)."""

from gregas.quant.option_returns.holding import RETURN_COLUMNS, RULES, hold

__all__ = ["RETURN_COLUMNS", "RULES", "hold"]
