import numpy as np
import pytest
from scipy import sparse

from kronfw import Context, InputError
from kronfw._framework.contracts import checked_features, fit_features
from kronfw._framework.registry import registry


def points_of(name, X, shape=None, **options):
    features = registry().create("features", {"name": name, **options})
    context = Context(X.shape[0], sample_shape=shape)
    fit_features(features, X, context)
    return checked_features(features, X, context), features


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("width", [10, 100, 1500])
def test_reducing_data_of_low_rank_keeps_every_cosine(subspaces, form, width):
    X, _ = subspaces(ambient=width)
    points, _ = points_of("unit", form(X))
    X /= np.linalg.norm(X, axis=1, keepdims=True)
    assert points.shape == (90, 10 if width == 10 else 6)
    np.testing.assert_allclose(points @ points.T, X @ X.T, atol=1e-4)


def test_2dpca_projects_both_sides_of_a_matrix():
    images = np.random.default_rng(0).random((50, 256))
    points, features = points_of("2dpca", images, (16, 16), dimension=60)
    assert np.prod(features.sample_shape_) == points.shape[1] <= 60
    np.testing.assert_allclose(
        features.axes_.T @ features.axes_, np.eye(points.shape[1]), atol=1e-4
    )


def test_raw_values_are_kept(planes):
    np.testing.assert_array_equal(points_of("none", planes[0])[0], np.float32(planes[0]))


@pytest.mark.parametrize(("name", "way_out"), [("gradients", "image_shape"), ("none", "=unit")])
def test_features_that_do_not_apply_say_what_does(name, way_out):
    with pytest.raises(InputError, match=way_out):
        points_of(name, np.ones((3, 20_000)))
