import pytest

from kronfw import KrTRR
from kronfw._data import NAMED_SETS


@pytest.mark.parametrize("count", [3, 5, 11, 20])
def test_the_number_of_synthetic_subspaces_is_found(count):
    model = KrTRR(random_state=0).fit(NAMED_SETS["synthetic"](n_subspaces=count).X)
    assert model.n_clusters_ == count == max(model.count_scores_, key=model.count_scores_.get)


def test_in_many_dimensions_the_cut_tells_the_count(subspaces):
    X, _ = subspaces([100] * 7, dimension=5, ambient=60, noise=0.05)
    assert KrTRR(random_state=0).fit(X).n_clusters_ == 7
