"""The faults can still be planted. `python .ci/dev.py faults` plants them."""

import ast

import pytest

from planted.faults import FAULTS
from planted.plant import ROOT


@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_has_one_place_in_the_source(name):
    fault = FAULTS[name]
    source = (ROOT / "advisor" / fault.file).read_text("utf-8")
    assert source.count(fault.right) == 1
    assert ast.dump(ast.parse(source.replace(fault.right, fault.wrong))) != ast.dump(ast.parse(source))
