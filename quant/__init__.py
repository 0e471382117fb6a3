"""Pure calculations on polars frames and numpy arrays: no files, database or network."""

from gregas.quant._released import MOVED, RENAMED
from gregas.quant.support import kernel_cache as kernel_cache  # a released name
from gregas.quant.support.moved_modules import MovedModules

MovedModules(__name__, MOVED, RENAMED).install()
