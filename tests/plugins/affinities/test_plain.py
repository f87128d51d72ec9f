import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from kronfw import Context, InputError, KroneckerProduct
from kronfw_plugins.affinities import Plain


@pytest.mark.parametrize(
    "form", [lambda C: C, lambda C: C.toarray(), lambda C: sparse.csc_array(C.toarray())]
)
def test_it_is_the_papers_formula(form):
    rng = np.random.default_rng(0)
    C = KroneckerProduct([rng.normal(size=(3, 4)), rng.normal(size=(4, 3))], rng.permutation(11))
    W = Plain().build(form(C), Context(11))
    assert_allclose(W @ np.eye(11), abs(C.toarray()) + abs(C.toarray()).T)


@pytest.mark.parametrize("options", [{"scale": "l3"}, {"mass": 0}, {"mass": float("nan")}])
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        Plain(**options)


def test_a_product_that_is_never_formed_cannot_be_scaled():
    with pytest.raises(InputError, match="topq"):
        Plain("max").build(KroneckerProduct([np.eye(2)] * 2), Context(4))
