from urllib.error import URLError

import numpy as np
import pytest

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
        ("pie", "path", None),
        ("pie", "n_classes", 5),
        ("file", "n_samples", 0),
    ],
)
def test_a_bad_option_is_named(faces, name, key, value):
    options = {} if name == "synthetic" else {"path": faces}
    with pytest.raises(InputError, match=f"data.{key}="):
        NAMED_SETS[name](seed=0, **options | {key: value})
