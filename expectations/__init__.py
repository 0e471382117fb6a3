"""Great Expectations suites for input and result tables, and the runner that applies them."""

from gregas.quant.support.moved_modules import MovedModules

MovedModules(__name__, {"overhead": "_released"}).install()

__all__: list[str] = []
