"""Families of simulated data, for what real benchmarks seldom hold: rare classes, exact flats.

Each takes a generator, draws its own sizes and noise level, and returns points and classes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.datasets import make_circles, make_moons

from kronfw._data import NAMED_SETS

Labelled = tuple[np.ndarray, np.ndarray]


def unequal_blobs(rng: Any) -> Labelled:
    sizes = _log_uniform(rng, 8, 1500, rng.integers(2, 7))
    return _gaussians(rng, sizes, _log_uniform(rng, 32, 400))


def long_tail(rng: Any) -> Labelled:
    sizes = rng.integers(100, 400) // np.arange(1, rng.integers(30, 160))
    return _gaussians(rng, sizes.clip(2), _log_uniform(rng, 200, 600))


def tiny_blobs(rng: Any) -> Labelled:
    sizes = np.full(rng.integers(40, 300), rng.integers(5, 13))
    return _gaussians(rng, sizes, _log_uniform(rng, 200, 600))


def equal_blobs(rng: Any) -> Labelled:
    sizes = np.full(rng.integers(2, 12), _log_uniform(rng, 15, 300))
    return _gaussians(rng, sizes, _log_uniform(rng, 16, 400))


def blobs_in_few_columns(rng: Any) -> Labelled:
    """The classes differ in one or two columns, and the other columns are noise."""
    y = _classes(rng, np.full(rng.integers(2, 6), _log_uniform(rng, 40, 200)))
    X = rng.normal(size=(len(y), _log_uniform(rng, 2, 25)))
    if rng.random() < 0.5:
        X[:, 0] += rng.uniform(7, 14) * y
    else:
        angles = 2 * np.pi * y / (y.max() + 1)
        X[:, :2] += rng.uniform(6, 10) * np.c_[np.cos(angles), np.sin(angles)]
    return X, y


def crossing_subspaces(rng: Any) -> Labelled:
    ambient = rng.integers(8, 13)
    sizes = np.full(n := rng.integers(3, 16), _log_uniform(rng, 100, 3500 // n))
    return _subspaces(rng, sizes, ambient - rng.integers(3, 5), ambient, rng.choice([0, 0.03]))


def planes_in_space(rng: Any) -> Labelled:
    sizes = np.full(rng.integers(2, 5), _log_uniform(rng, 80, 400))
    return _subspaces(rng, sizes, 2, 3, rng.choice([0, 0.01]))


def independent_subspaces(rng: Any) -> Labelled:
    sizes = np.full(rng.integers(2, 30), _log_uniform(rng, 30, 120))
    width = _log_uniform(rng, 12, 100)
    return _subspaces(rng, sizes, rng.integers(2, 7), width, rng.choice([0, 0.01, 0.04]))


def unequal_subspaces(rng: Any) -> Labelled:
    sizes = _log_uniform(rng, 30, 2500, rng.integers(2, 5))
    width = _log_uniform(rng, 12, 50)
    return _subspaces(rng, sizes, rng.integers(2, 6), width, rng.choice([0, 0.02]))


def gaussian_subspaces(rng: Any) -> Labelled:
    """Gaussian points, of which the short ones are mostly noise, in many spare columns."""
    n, d, width = _log_uniform(rng, 2, 21), _log_uniform(rng, 1, 5), _log_uniform(rng, 12, 80)
    X, y = _subspaces(rng, np.full(n, _log_uniform(rng, 30, 150)), d, width, 0)
    lengths = np.sqrt(rng.chisquare(d, (len(y), 1)) / d)
    return X * lengths + rng.normal(0, rng.uniform(0, 0.1) / np.sqrt(width), X.shape), y


def faint_subspaces(rng: Any) -> Labelled:
    """Subspaces under noise that is about as long as the points."""
    n, d, width = rng.integers(2, 7), rng.integers(3, 7), rng.integers(20, 80)
    sizes = np.full(n, _log_uniform(rng, 100, 400))
    return _subspaces(rng, sizes, d, width, rng.uniform(0.8, 1.5) / np.sqrt(width))


def thick_subspaces(rng: Any) -> Labelled:
    """Subspaces with few points each, which overlap within their noise."""
    d = rng.integers(3, 7)
    width = d + _log_uniform(rng, 3, 18)
    sizes = np.full(rng.integers(3, 6), d * rng.integers(10, 30))
    return _subspaces(rng, sizes, d, width, rng.uniform(0.04, 0.06) * (width - d) / np.sqrt(width))


def thick_affine_flats(rng: Any) -> Labelled:
    """Flats about nearly one centre, which overlap within their noise."""
    n = rng.integers(2, 5)
    d = rng.integers(1, 4)
    width = d + rng.integers(1, 5)
    y = _classes(rng, np.full(n, _log_uniform(rng, 150, 600)))
    bases = np.linalg.qr(rng.normal(size=(n, width, d))).Q
    X = np.einsum("nwd,nd->nw", bases[y], rng.normal(0, d**-0.5, (len(y), d)))
    X += rng.normal(0, 0.7 / np.sqrt(width), (n, width))[y]
    noise = rng.uniform(0.06, 0.14) * (width - d) / np.sqrt(width)
    return X + rng.normal(0, noise, X.shape), y


def lines(rng: Any) -> Labelled:
    ambient = _log_uniform(rng, 2, 40)
    n = rng.integers(2, min(2 * ambient + 1, 12))
    return _flats(rng, n, 1, ambient, affine=False)


def factors(rng: Any) -> Labelled:
    """Variables that follow a factor with either sign: a few long, noisy rows on each line."""
    n, ambient = rng.integers(2, 9), _log_uniform(rng, 100, 1000)
    sizes = np.full(n, rng.integers(8, 40))
    return _subspaces(rng, sizes, 1, ambient, rng.uniform(0.3, 1.3) / np.sqrt(ambient))


def hyperplanes(rng: Any) -> Labelled:
    ambient = _log_uniform(rng, 3, 26)
    return _flats(rng, rng.integers(2, 6), ambient - 1, ambient, affine=False)


def mixed_subspaces(rng: Any) -> Labelled:
    n, ambient = rng.integers(2, 9), _log_uniform(rng, 4, 60)
    return _flats(rng, n, list(rng.integers(1, min(ambient, 12), n)), ambient, affine=False)


def sparse_subspaces(rng: Any) -> Labelled:
    """Subspaces that intersect, with only a few points for each of their dimensions."""
    d = rng.integers(3, 9)
    ambient, sizes = d + rng.integers(2, 5), np.full(rng.integers(3, 8), d * rng.integers(5, 14))
    return _subspaces(rng, sizes, d, ambient, rng.uniform(0, 0.15) / np.sqrt(ambient))


def close_subspaces(rng: Any) -> Labelled:
    n, d = rng.integers(2, 6), rng.integers(1, 7)
    ambient = n * d + rng.integers(0, 40)
    return _flats(rng, n, d, ambient, affine=False, angle=rng.uniform(8, 40))


def affine_lines(rng: Any) -> Labelled:
    return _flats(rng, rng.integers(2, 8), 1, _log_uniform(rng, 2, 8), affine=True)


def affine_hyperplanes(rng: Any) -> Labelled:
    ambient = _log_uniform(rng, 3, 16)
    return _flats(rng, rng.integers(2, 6), ambient - 1, ambient, affine=True)


def mixed_affine_flats(rng: Any) -> Labelled:
    n, ambient = rng.integers(2, 9), _log_uniform(rng, 3, 60)
    return _flats(rng, n, list(rng.integers(1, min(ambient, 8), n)), ambient, affine=True)


def trends(rng: Any) -> Labelled:
    """Linear regressions on the same predictors, with columns in very different units."""
    n, width = rng.integers(2, 5), rng.integers(1, 4)
    y = _classes(rng, _log_uniform(rng, 80, 500, n))
    predictors = rng.uniform(-1, 1, (len(y), width))
    slopes, levels = rng.normal(size=(n, width)), rng.normal(0, 0.4, n)
    noise = rng.normal(0, rng.uniform(0.005, 0.04), len(y))
    X = np.c_[predictors, np.sum(predictors * slopes[y], axis=1) + levels[y] + noise]
    return (X + rng.uniform(0, 50, width + 1)) * 10 ** rng.uniform(0, 4, width + 1), y


def walls(rng: Any) -> Labelled:
    """Some faces of a box."""
    n = rng.integers(2, 7)
    y = _classes(rng, _log_uniform(rng, 120, 900, n))
    X = rng.random((len(y), 3))
    X[np.arange(len(y)), y % 3] = y // 3
    X = X * rng.uniform(1, 4, 3) + rng.normal(0, rng.uniform(0.001, 0.02), X.shape)
    turn = np.linalg.qr(rng.normal(size=(3, 3))).Q if rng.random() < 0.5 else np.eye(3)
    return X @ turn + rng.uniform(0, 5, 3), y


def narrow_blobs(rng: Any) -> Labelled:
    """Stretched blobs around the origin. Two tight ones lie on a line, and must not become one."""
    n, width = rng.integers(3, 13), _log_uniform(rng, 2, 16)
    y = _classes(rng, _log_uniform(rng, 50, 300, n))
    stretches = np.eye(width) + rng.normal(0, rng.uniform(0, 0.6) / width**0.5, (n, width, width))
    noise = np.einsum("nij,nj->ni", stretches[y], rng.normal(size=(len(y), width)))
    return rng.uniform(-10, 10, (n, width))[y] + rng.uniform(0.1, 1) * noise, y


def yes_no_answers(rng: Any) -> Labelled:
    n = rng.integers(2, 7)
    y = _classes(rng, _log_uniform(rng, 100, 400, n))
    usual = np.repeat(np.eye(n, dtype=bool), rng.integers(3, 7), axis=1)[y]
    return (usual ^ (rng.random(usual.shape) < rng.uniform(0.05, 0.12))).astype(float), y


def rounded_answers(rng: Any) -> Labelled:
    n, width = rng.integers(2, 5), rng.integers(4, 20)
    y = _classes(rng, _log_uniform(rng, 100, 400, n))
    on_one_scale = np.linspace(1.5, 4.5, min(n, 3))[:, None] + np.zeros(width)
    means = on_one_scale if n < 4 and width > 8 else rng.choice([1.5, 4.5], (n, width))
    y = np.unique(means, axis=0, return_inverse=True)[1][y]
    means = np.unique(means, axis=0)
    return np.round(means[y] + 0.7 * rng.normal(size=(len(y), width))).clip(1, 5), y


def skewed_amounts(rng: Any) -> Labelled:
    n, width = rng.integers(3, 7), rng.integers(3, 7)
    y = _classes(rng, _log_uniform(rng, 150, 800, n))
    typical = rng.lognormal(rng.uniform(0, 6, width), 1.8, (n, width))
    return typical[y] * rng.lognormal(0, rng.uniform(0.25, 0.45, width), (len(y), width)), y


def derived_columns(rng: Any) -> Labelled:
    """Two measurements of objects, and columns that are computed from them, in other units."""
    n = rng.integers(3, 7)
    y = _classes(rng, np.full(n, _log_uniform(rng, 200, 700)))
    lengths = rng.permutation(np.geomspace(200, 200 * 1.25 ** (n - 1), n))
    a = lengths[y] * rng.lognormal(0, rng.uniform(0.04, 0.07), len(y))
    b = a * rng.uniform(0.45, 0.85, n)[y] * rng.lognormal(0, 0.05, len(y))
    hull, roundness = a * b * rng.uniform(1.005, 1.02, len(y)), np.minimum(b / a, 1)
    others = np.sqrt(1 - roundness**2), np.sqrt(a * b), rng.normal(0.75, 0.04, len(y))
    return np.column_stack([a * b, hull, a + b, a, b, a / b, *others]), y


def series(rng: Any) -> Labelled:
    """Noisy series about one level: steady, rising, falling, or waves of many periods."""
    y = _classes(rng, np.full(4, _log_uniform(rng, 60, 200)))[:, None]
    t, slopes = np.arange(rng.integers(40, 80)), rng.uniform(0.2, 0.5, (len(y), 1))
    waves = rng.uniform(10, 15) * np.sin(2 * np.pi * t / rng.uniform(8, 15, (len(y), 1)))
    X = np.choose(y, [0 * waves, slopes * t, -slopes * t, waves])
    return 30 + X + rng.uniform(-6, 6, X.shape), y.ravel()


def flats_beside_a_ring(rng: Any) -> Labelled:
    """Two lines that cross, and a ring apart from them."""
    y = _classes(rng, np.full(3, _log_uniform(rng, 50, 300)))
    t, turn = rng.random(len(y)), 2 * np.pi * rng.random(len(y))
    ring = rng.uniform(0.3, 0.5) * np.c_[np.cos(turn), np.sin(turn)] + [-0.9, 0.5]
    X = np.choose(y[:, None], [np.c_[t, t], np.c_[t, 1 - t], ring])
    return X + rng.normal(0, rng.uniform(0.002, 0.01), X.shape), y


def curves(rng: Any) -> Labelled:
    size, seed = _log_uniform(rng, 200, 2000), rng.integers(2**31)
    if rng.random() < 0.5:
        return make_moons(size, noise=rng.uniform(0, 0.07), random_state=seed)
    return make_circles(size, noise=rng.choice([0, 0.04]), factor=0.5, random_state=seed)


def shadowed(images: np.ndarray, shape: Any, rng: Any) -> np.ndarray:
    """Put half of each image, at a random angle, in a soft shadow, and add noise."""
    down, across = np.linspace(-1, 1, shape[0])[:, None], np.linspace(-1, 1, shape[1])
    angles = rng.uniform(0, 2 * np.pi, (len(images), 1, 1))
    light = 1 / (1 + np.exp(-5 * (np.cos(angles) * across + np.sin(angles) * down)))
    return (images * light.reshape(len(images), -1) + rng.normal(0, 8, images.shape)).clip(0)


FAMILIES: dict[str, Callable[[Any], Labelled]] = {
    family.__name__: family
    for family in (
        unequal_blobs,
        long_tail,
        tiny_blobs,
        equal_blobs,
        blobs_in_few_columns,
        crossing_subspaces,
        planes_in_space,
        independent_subspaces,
        unequal_subspaces,
        lines,
        factors,
        hyperplanes,
        mixed_subspaces,
        sparse_subspaces,
        close_subspaces,
        affine_lines,
        affine_hyperplanes,
        mixed_affine_flats,
        trends,
        walls,
        narrow_blobs,
        yes_no_answers,
        rounded_answers,
        skewed_amounts,
        curves,
        gaussian_subspaces,
        derived_columns,
        series,
        flats_beside_a_ring,
        faint_subspaces,
        thick_subspaces,
        thick_affine_flats,
    )
}


def _log_uniform(rng: Any, low: int, high: int, size: int | None = None) -> Any:
    return np.exp(rng.uniform(np.log(low), np.log(high), size)).astype(int)


def _classes(rng: Any, sizes: np.ndarray) -> np.ndarray:
    return rng.permutation(np.repeat(np.arange(len(sizes)), sizes))


def _gaussians(rng: Any, sizes: np.ndarray, width: int) -> Labelled:
    y = _classes(rng, sizes)
    noise = rng.uniform(0.5, 0.9) * rng.normal(size=(len(y), width))
    return rng.normal(size=(len(sizes), width))[y] + noise, y


def _subspaces(rng: Any, sizes: np.ndarray, dimension: int, width: int, noise: float) -> Labelled:
    y = _classes(rng, sizes)
    bases = np.linalg.qr(rng.normal(size=(len(sizes), width, dimension))).Q
    X = np.einsum("nwd,nd->nw", bases[y], rng.normal(size=(len(y), dimension)))
    return X / np.linalg.norm(X, axis=1, keepdims=True) + noise * rng.normal(size=X.shape), y


def _flats(
    rng: Any, n: int, dimension: Any, ambient: int, affine: bool, angle: float | None = None
) -> Labelled:
    """Draw ``data=synthetic``, with a noise that leaves the flats apart."""
    d = np.max(dimension)
    each = _log_uniform(rng, 30 + 25 * d, 200 + 50 * d)
    noise = np.exp(rng.uniform(np.log(0.003), np.log(0.1))) * min(ambient - d, 4)
    data = NAMED_SETS["synthetic"](
        rng.integers(2**31),
        n_samples=n * each,
        n_subspaces=n,
        dimension=dimension,
        ambient=ambient,
        noise=rng.choice([0, 1], p=[0.15, 0.85]) * noise / np.sqrt(ambient),
        weights=rng.uniform(1, rng.choice([1, 4]), n),
        offset=affine * rng.uniform(0.3, 1.5),
        angle=angle,
    )
    lengths = rng.lognormal(0, 0 if affine else rng.choice([0, 0.5]), (n * each, 1))
    return data.X * lengths, data.y
