import numpy as np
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


@pytest.mark.parametrize(
    ("rows", "count", "columns"), [(100, 2, 2), (500, 3, 2), (500, 4, 5), (500, 3, 5), (500, 5, 8)]
)
def test_blobs_that_lie_apart_along_one_column_are_counted(rows, count, columns):
    X = np.random.default_rng(0).normal(size=(rows, columns))
    X[:, 0] += 12 * (np.arange(rows) % count)
    assert KrTRR(random_state=0).fit(X).n_clusters_ == count


def test_two_small_tight_groups_are_not_taken_for_a_line():
    rng = np.random.default_rng(1)
    X = 10 * rng.normal(size=(2, 50))[np.arange(40) % 2] + rng.normal(size=(40, 50))
    assert KrTRR(random_state=1).fit(X).n_clusters_ == 2
