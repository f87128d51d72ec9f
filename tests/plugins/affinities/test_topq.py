import numpy as np
import pytest
from scipy import sparse

from kronfw import Context, KroneckerProduct
from kronfw_plugins.affinities.topq import TopQ

FACTORS = list(np.random.default_rng(0).normal(size=(2, 5, 5)))
C = np.kron(*FACTORS)


@pytest.mark.parametrize("form", [C, sparse.csr_array(C), KroneckerProduct(FACTORS)])
def test_each_column_keeps_its_strongest_entries_at_length_one(form):
    kept = abs(C - np.diag(np.diag(C)))
    kept[kept < np.sort(kept, axis=0)[-3]] = 0
    kept /= np.linalg.norm(kept, axis=0)
    np.testing.assert_allclose(TopQ(3).build(form, Context(25)).toarray(), kept + kept.T, atol=1e-6)


def test_in_an_affine_view_a_weight_is_the_lead_over_the_last_neighbour():
    off_diagonal = abs(C - np.diag(np.diag(C)))
    last, *_, first = np.sort(off_diagonal, axis=0)[-3:]
    kept = (off_diagonal - last + 1e-3 * (first - last)) * (off_diagonal >= last)
    kept /= np.linalg.norm(kept, axis=0)
    built = TopQ(3).build(sparse.csr_array(C), Context(25, affine=True))
    np.testing.assert_allclose(built.toarray(), kept + kept.T, atol=1e-5)
