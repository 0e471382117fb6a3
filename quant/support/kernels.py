"""How numerical loops are compiled.

A first run waits for the compiler, so kernels keep to plain loops: each numpy function that one
calls, and each array expression, takes from a tenth of a second to two to compile.
"""

from functools import partial
from typing import Any

from numba import njit
from numba.extending import register_jitable

from gregas.quant.support import kernel_cache

# numba looks for its cache as each kernel is defined, so every cached kernel is defined from here.
kernel_cache.find_folder()

# numba does not document `no_cfunc_wrapper`, which is why pyproject.toml caps its version.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}

# For a kernel that sets its other options itself.
cached: Any = partial(njit, cache=True, nogil=True)
compiled = cached(**_OPTIONS)
# For a function that only kernels call. Without an entry from Python it compiles sooner.
inner = register_jitable(**_OPTIONS)
# For one with a single caller, and large callees: the compiler optimises those again at each level.
inlined = njit(inline="always", **_OPTIONS)
# For plain sums, which may then be taken several terms at a time, in an order set by their length.
summing = cached(fastmath={"reassoc", "contract"}, **_OPTIONS)
