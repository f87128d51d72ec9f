from urllib.error import URLError

import numpy as np
import pytest
from scipy.linalg import subspace_angles

from kronfw._base.errors import InputError
from kronfw._data import NAMED_SETS, digest


@pytest.fixture
def faces(tmp_path):
    """Classes of 3, 20, 20 and 20 in sorted order, where each pixel is the row's index."""
    X = np.repeat(np.arange(63, dtype=np.uint8)[:, None], 16, axis=1)
    np.savez(tmp_path / "a.npz", X=X, y=np.repeat(range(4), [3, 20, 20, 20]))
    return tmp_path / "a.npz"


def test_synthetic_points_lie_on_the_unit_spheres_of_subspaces():
    data = NAMED_SETS["synthetic"](seed=0)
    assert (data.X.shape, data.X.dtype) == ((10_000, 9), np.float32)
    np.testing.assert_allclose(np.linalg.norm(data.X, axis=1), 1, atol=1e-6)
    assert [np.linalg.matrix_rank(data.X[data.y == c]) for c in range(5)] == [6] * 5
    assert np.mean(data.y[1:] == data.y[:-1]) == pytest.approx(0.2, abs=0.02)


def test_synthetic_noise_and_balance_are_as_asked():
    data = NAMED_SETS["synthetic"](seed=0, n_subspaces=2, weights=[1, 3], noise=0.01)
    assert list(np.bincount(data.y)) == [2500, 7500]
    off_subspace = np.linalg.svd(data.X[data.y == 1], compute_uv=False)[6:] / np.sqrt(7500)
    np.testing.assert_allclose(off_subspace, 0.01, rtol=0.05)


def bases_of(data, dimensions):
    return [np.linalg.svd(data.X[data.y == c].T)[0][:, :d] for c, d in enumerate(dimensions)]


def test_synthetic_affine_flats_have_their_own_dimensions_and_centres():
    data = NAMED_SETS["synthetic"](seed=0, n_subspaces=3, dimension=[1, 2, 5], offset=2)
    for label, dimension in enumerate([1, 2, 5]):
        members = data.X[data.y == label].astype(float)
        assert np.linalg.norm(members.mean(axis=0)) == pytest.approx(2, abs=0.06)
        assert np.linalg.matrix_rank(members - members.mean(axis=0), tol=1e-3) == dimension
        assert members.var(axis=0).sum() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("dimensions", "angle", "expected"),
    [([3, 3, 3], 20, [20] * 3), ([2, 3, 4], 90, [90] * 2), ([2, 2, 2], [10, 60], [10, 60])],
)
def test_synthetic_subspaces_meet_at_the_angles_asked_for(dimensions, angle, expected):
    options = {"n_samples": 300, "n_subspaces": 3, "dimension": dimensions, "angle": angle}
    first, *others = bases_of(NAMED_SETS["synthetic"](seed=0, **options), dimensions)
    for other in others:
        found = np.sort(np.degrees(subspace_angles(first, other)))
        np.testing.assert_allclose(found, expected, atol=0.05)


def test_synthetic_damage_has_the_shares_asked_for():
    clean, corrupt, holed = (
        NAMED_SETS["synthetic"](seed=0, **options).X
        for options in ({}, {"corruption": 0.2}, {"missing": 0.3})
    )
    assert np.mean(corrupt != clean) == pytest.approx(0.2, abs=0.01)
    assert abs(corrupt).max() == pytest.approx(5 / 3, abs=0.01)
    assert np.isnan(holed).mean() == pytest.approx(0.3, abs=0.01)


def test_synthetic_outliers_lie_on_no_subspace_and_are_no_class():
    data = NAMED_SETS["synthetic"](seed=0, outliers=0.1)
    assert (data.n_classes, data.scored.sum()) == (5, 9_000)
    assert np.linalg.matrix_rank(data.X[~data.scored]) == 9


def test_angles_need_room_for_independent_subspaces():
    with pytest.raises(InputError, match=r"data\.ambient=9 .* 30 or more"):
        NAMED_SETS["synthetic"](seed=0, angle=30)


@pytest.mark.parametrize("name", ["synthetic", "digits"])
def test_the_seed_alone_decides_the_data(name):
    first, again, other = (digest(NAMED_SETS[name](seed=seed)) for seed in (0, 0, 1))
    assert first == again != other


@pytest.mark.parametrize("name", ["mnist", "pie", "file"])
def test_a_whole_set_is_shuffled_and_its_ids_lead_back(faces, name):
    data = NAMED_SETS[name](seed=0, path=faces)
    rows = list(data.ids.astype(int))
    assert list(data.X[:, 0]) == rows != sorted(rows) == list(range(63))


def test_a_sample_is_as_balanced_as_the_classes_allow(faces):
    data = NAMED_SETS["file"](seed=0, path=faces, n_samples=19)
    assert sorted(np.bincount(data.y)) == [3, 5, 5, 6]


def test_more_samples_than_a_set_has_takes_them_all(faces):
    data = NAMED_SETS["file"](seed=0, path=faces, n_samples=64)
    assert sorted(data.X[:, 0]) == list(range(63))
    assert "data.n_samples=64 is more than there are" in " ".join(data.notes)


def test_people_are_chosen_at_random(faces):
    chosen = {frozenset(NAMED_SETS["pie"](seed=s, path=faces, n_classes=2).y) for s in range(5)}
    assert len(chosen) > 1
    assert set(map(len, chosen)) == {2}


def test_mnist_is_downloaded_without_a_path(monkeypatch):
    download = np.full((4, 784), 255), np.array(list("0101"), object)
    monkeypatch.setattr("sklearn.datasets.fetch_openml", lambda *args, **kwargs: download)
    data = NAMED_SETS["mnist"](seed=0, n_samples=2)
    assert (data.X.dtype, data.image_shape, sorted(data.y)) == (np.uint8, (28, 28), [0, 1])


def test_offline_mnist_asks_for_a_path(monkeypatch):
    def offline(*args, **kwargs):
        raise URLError("no route")

    monkeypatch.setattr("sklearn.datasets.fetch_openml", offline)
    with pytest.raises(InputError, match=r"data\.path=FILE"):
        NAMED_SETS["mnist"](seed=0)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("synthetic", "n_samples", 4),
        ("synthetic", "n_subspaces", "five"),
        ("synthetic", "dimension", 10),
        ("synthetic", "noise", float("nan")),
        ("synthetic", "weights", [1, 2]),
        ("synthetic", "dimension", [1, 2]),
        ("synthetic", "offset", -1),
        ("synthetic", "angle", 120),
        ("synthetic", "corruption", 30),
        ("synthetic", "missing", "half"),
        ("synthetic", "outliers", 1),
        ("pie", "path", None),
        ("pie", "n_classes", 5),
        ("file", "n_samples", 0),
    ],
)
def test_a_bad_option_is_named(faces, name, key, value):
    options = {} if name == "synthetic" else {"path": faces}
    with pytest.raises(InputError, match=f"data.{key}="):
        NAMED_SETS[name](seed=0, **options | {key: value})
