"""Convolution powers by a radix-2 FFT that compiled code can call, which numpy's is not.

The forward pass leaves the spectrum in bit-reversed order and the inverse pass expects it so:
raising to a power does not care, and no reordering is needed.
"""

import functools
import math
from typing import Any

import numpy as np

from gregas.quant.support.arrays import Floats
from gregas.quant.support.kernels import compiled, inner

MAX_POINTS = 2**19

_LOG_NEGLIGIBLE = -46.0  # exp of it is far below rounding error
_MIN_VECTOR = 8  # shorter runs of butterflies cost more to start than to do


@functools.cache
def unit_roots() -> Floats:
    """Cosines and sines of -pi j / half at column half + j, for each power of two `half`."""
    halves = [2**level for level in range(MAX_POINTS.bit_length() - 1)]
    angles = np.concatenate([[0.0], *(-np.pi * np.arange(half) / half for half in halves)])
    return np.stack([np.cos(angles), np.sin(angles)])


@inner
def _butterfly(
    real: Floats, imag: Floats, a: Any, b: Any, cos: float, sin: float, is_inverse: bool
) -> None:
    if is_inverse:
        x, y = real[b] * cos + imag[b] * sin, imag[b] * cos - real[b] * sin
        real[a], imag[a], real[b], imag[b] = real[a] + x, imag[a] + y, real[a] - x, imag[a] - y
    else:
        x, y = real[a] - real[b], imag[a] - imag[b]
        real[a], imag[a], real[b], imag[b] = (
            real[a] + real[b], imag[a] + imag[b], x * cos - y * sin, x * sin + y * cos,
        )  # fmt: skip


@inner
def _pass(real: Floats, imag: Floats, half: int, roots: Floats, is_inverse: bool) -> None:
    """One level of butterflies, in place."""
    # Unsigned indices spare the test for negative ones, which would prevent vectorising.
    span: Any = np.uint64(half)
    cosines, sines = roots[0], roots[1]
    if half < _MIN_VECTOR:
        for j in range(span):
            cos, sin = cosines[span + j], sines[span + j]
            for block in range(0, real.size, 2 * half):
                a = np.uint64(block) + j
                _butterfly(real, imag, a, a + span, cos, sin, is_inverse)
        return
    for block in range(0, real.size, 2 * half):
        for j in range(span):
            a = np.uint64(block) + j
            _butterfly(real, imag, a, a + span, cosines[span + j], sines[span + j], is_inverse)


@compiled
def convolution_power(masses: Floats, power: int, points: int, roots: Floats) -> Floats:
    """`masses`, which sum to one, convolved `power` times on a circle of `points` (2**k) nodes."""
    real, imag = np.zeros(points), np.zeros(points)
    for i in range(masses.size):
        real[i & (points - 1)] += masses[i]
    half = points // 2
    while half >= 1:
        _pass(real, imag, half, roots, False)
        half //= 2
    negligible = math.exp(2 * _LOG_NEGLIGIBLE / power)
    for i in range(points):
        result = 0j
        if real[i] * real[i] + imag[i] * imag[i] > negligible:
            base, result, remaining = complex(real[i], imag[i]), complex(1 / points), power
            while remaining:
                if remaining & 1:
                    result *= base
                base *= base
                remaining >>= 1
        real[i], imag[i] = result.real, result.imag
    half = 1
    while half < points:
        _pass(real, imag, half, roots, True)
        half *= 2
    return real
