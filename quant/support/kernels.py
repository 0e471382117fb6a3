"""How numerical loops are compiled.

A first run waits for the compiler, so kernels keep to plain loops: each numpy function that one
calls, and each array expression, takes from a tenth of a second to two to compile.
"""

from numba import njit
from numba.extending import register_jitable

compiled = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
# For a function that only kernels call. Without an entry from Python it compiles sooner.
inner = register_jitable(error_model="numpy", no_cfunc_wrapper=True)
