import numpy as np
import pytest
from scipy import sparse

from kronfw._data import Dataset, digest


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_every_value_counts(form):
    X = np.ones((5000, 1000), np.uint8)
    before = digest(Dataset("a", form(X)))
    X[-1, -2] = 2
    assert digest(Dataset("a", form(X))) != before


def test_the_name_and_memory_layout_do_not_count_but_labels_do(planes):
    X, y = planes
    words = y.astype(str)
    reference = digest(Dataset("a", X, words))
    assert digest(Dataset("b", np.asfortranarray(X), words)) == reference
    assert digest(Dataset("a", X, words[::-1])) != reference
