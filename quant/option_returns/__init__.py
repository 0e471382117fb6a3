"""Weekly option returns and zero-beta straddles (Lemos, after Coval and Shumway).

`underlyings` cuts the weeks, `selection` chooses the options, `holding` gives their returns and
`straddles` pairs them; `weekly_rows` runs the last three. `findings` tests the `claims` on those
rows, with the inference in `statistics` and `regression`.
"""

from gregas.quant.option_returns.holding import RETURN_COLUMNS, RULES, hold

__all__ = ["RETURN_COLUMNS", "RULES", "hold"]
