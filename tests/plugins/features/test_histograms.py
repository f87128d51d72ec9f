import numpy as np
import pytest

from kronfw_plugins.features.histograms import ORIENTATIONS, _vote, gradient_histograms, grid_shape


def test_each_gradient_is_the_sum_of_its_votes_on_two_orientations():
    pixels = np.random.default_rng(0).random((5, 7, 3), np.float32)
    votes = np.empty((7, ORIENTATIONS, 3), np.float32)
    _vote(pixels, 2, votes)
    padded = np.pad(pixels[2], ((1, 1), (0, 0)), "edge")
    gradients = padded[2:] - padded[:-2] + 1j * (pixels[3] - pixels[1])
    directions = np.exp(2j * np.pi * np.arange(ORIENTATIONS) / ORIENTATIONS)
    np.testing.assert_allclose(directions @ votes, gradients, atol=1e-5)
    assert (np.count_nonzero(votes > 1e-6, axis=1) <= 2).all()


@pytest.mark.parametrize("shape", [(28, 28), (16, 40), (1, 9), (3, 2)])
def test_brightness_changes_nothing_and_contrast_only_the_length(shape):
    images = np.random.default_rng(0).integers(100, size=(4, *shape), dtype=np.uint8)
    histograms = gradient_histograms(images)
    assert histograms.shape == (4, np.prod(grid_shape(shape)) * ORIENTATIONS)
    np.testing.assert_allclose(gradient_histograms(2 * images + 50), 2**0.4 * histograms, atol=1e-2)
