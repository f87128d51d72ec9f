"""``protocol=paper`` against the textbook's script, and the steps that a run lists."""

import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.datasets import load_digits

from kronfw import InputError, SubspaceClustering
from kronfw.metrics import clustering_accuracy as accuracy

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")

X, Y = (array[:200] for array in load_digits(return_X_y=True))


def textbook_lsr(X, lam, n):
    """Return C, and the rows that go to k-means."""
    X = X / np.linalg.norm(X, axis=1, keepdims=True)
    inverse = np.linalg.inv(X @ X.T + lam * np.eye(len(X)))
    C = np.eye(len(X)) - inverse / inverse.diagonal()
    W = abs(C) + abs(C).T
    V = np.linalg.eigh(W / np.sqrt(np.outer(W.sum(axis=0), W.sum(axis=0))))[1][:, -n:]
    return C, V / np.linalg.norm(V, axis=1, keepdims=True)


def test_lsr_is_the_textbooks_and_its_seeds_vary_as_there():
    C, rows = textbook_lsr(X, 0.01, 10)
    ours, theirs = [], []
    for seed in range(8):
        model = SubspaceClustering(10, method="lsr", protocol="paper", lam=0.01, random_state=seed)
        ours.append(accuracy(Y, model.fit_predict(X)))
        theirs.append(accuracy(Y, KMeans(10, n_init=10, random_state=seed).fit_predict(rows)))
    np.testing.assert_allclose(model.representation_, C, atol=1e-5)
    np.testing.assert_allclose(model.affinity_matrix_, abs(C) + abs(C).T, atol=1e-5)
    assert np.mean(ours) == pytest.approx(np.mean(theirs), abs=np.std(theirs))
    assert 1 / 3 < np.std(ours) / np.std(theirs) < 3


@pytest.mark.parametrize(
    ("method", "keys", "features", "affinity", "last"),
    [
        ("ssc", {}, "normalized", "plain", "not refined"),
        ("trr", {}, "normalized", "topq", "not refined"),
        ("trr", {"features": "none", "affinity": "plain", "refine": True}, "none", "plain", "fitt"),
    ],
)
def test_the_method_and_the_user_win_in_python_and_on_the_command_line(
    command, method, keys, features, affinity, last
):
    np.savez("digits.npz", X=X, y=Y)
    typed = [f"{key}={value}" for key, value in keys.items()]
    done = command("input=digits.npz", "protocol=paper", f"method={method}", *typed)
    data = done.runs[0].data
    wanted = {"features": features, "affinity": affinity, "partition": "kmeans", "view": "plain"}
    assert data.params.items() >= wanted.items()
    model = SubspaceClustering(10, method=method, protocol="paper", random_state=0, **keys)
    assert accuracy(Y, model.fit_predict(X)) == data.metrics["accuracy"]
    steps = data.tags["steps"].splitlines()
    assert all(step in done.out for step in steps)
    assert last in steps[-1]
    assert f"{affinity} affinity" in data.tags["steps"]
    assert command("--replay", done.artifact("config.yaml")).runs[0].data.params == data.params


@pytest.mark.parametrize(
    ("keys", "ran", "did_not"),
    [
        ("protocol=paper", ["length 1"], ["histograms", "principal axes"]),
        ("view=plain", ["histograms", "principal axes"], []),
        ("view=plain features=unit", ["length 1", "principal axes"], ["histograms"]),
    ],
)
def test_the_summary_says_what_was_done_to_the_pixels(command, keys, ran, did_not):
    np.savez("digits.npz", X=X, y=Y)
    done = command("input=digits.npz", "image_shape=[8,8]", *keys.split())
    assert [step for step in ran + did_not if step in done.out] == ran


def test_an_unknown_protocol_is_named():
    with pytest.raises(InputError, match="protocol must be auto or paper"):
        SubspaceClustering(protocol="textbook").fit(X)
