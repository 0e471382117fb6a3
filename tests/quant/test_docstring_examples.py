"""Every example in a docstring of `gregas.quant` gives what it shows."""

import doctest
import importlib
import pkgutil

import pytest

from gregas import quant

MODULES = [
    "gregas.quant",
    *(m.name for m in pkgutil.walk_packages(quant.__path__, "gregas.quant.")),
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_run(name):
    assert doctest.testmod(importlib.import_module(name), verbose=False).failed == 0


def test_subpackages_are_searched():
    assert "gregas.quant.esscher.convolution.fft" in MODULES
