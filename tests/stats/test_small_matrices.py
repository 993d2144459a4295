"""The shortcuts for many small matrices, against NumPy's own routines."""

import numpy as np
import pytest

from advisor.stats.mixed.generalised_fit import inverted_symmetric
from advisor.stats.mixed.segments import inverted_covariances


@pytest.mark.parametrize("size", [1, 2, 5, 8, 13, 45])
def test_many_covariances_are_inverted_as_each_alone_would_be(size):
    roots = np.random.default_rng(size).normal(size=(70, 2, size, size + 3))
    stack = roots @ roots.mT
    inverse, log_determinant = inverted_symmetric(stack)
    for found in (inverse, inverted_covariances(stack)):
        np.testing.assert_allclose(found, np.linalg.inv(stack), rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(log_determinant, np.linalg.slogdet(stack)[1], atol=1e-9)
