"""Features, partitioners, readers and methods that another package offers."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.cluster import AgglomerativeClustering
from sklearn.decomposition import PCA
from sklearn.preprocessing import FunctionTransformer, PowerTransformer, normalize

import kronfw
from kronfw import InputError, PluginError, SubspaceClustering, load_model, save_model, testing
from kronfw._data import read_file
from kronfw._framework.registry import registry
from kronfw.metrics import clustering_accuracy


class Scaled(kronfw.Features):
    def __init__(self, power=1):
        self.power = power

    def fit(self, X, context):
        self.learned_ = {"scales": (np.abs(X).max(axis=0) ** self.power, np.float32(2))}

    def transform(self, X):
        scales, factor = self.learned_["scales"]
        return factor * X / scales


@pytest.fixture
def offer(monkeypatch):
    for kind, entries in registry().entries.items():
        monkeypatch.setitem(registry().entries, kind, dict(entries))
    return lambda kind, offered: registry()._add(kind, offered, "stranger", "2.5")


@pytest.mark.parametrize(
    ("cls", "options"), [(Scaled, {"power": 2}), (PCA, {"n_components": 6, "whiten": True})]
)
def test_their_features_save_without_pickle(offer, planes, tmp_path, cls, options):
    offer("features", {"theirs": cls})
    model = SubspaceClustering(3, features={"name": "theirs", **options}).fit(planes[0])
    save_model(model, tmp_path / "model")
    loaded = load_model(tmp_path / "model")
    np.testing.assert_array_equal(loaded.score_samples(planes[0]), model.score_samples(planes[0]))
    del registry().entries["features"]["theirs"]
    with pytest.raises(InputError, match=r"needs features=theirs\. Install stranger"):
        load_model(tmp_path / "model")


def test_features_that_hold_an_object_say_why_they_cannot_be_saved(offer, planes, tmp_path):
    offer("features", {"theirs": PowerTransformer})
    model = SubspaceClustering(3, features="theirs").fit(planes[0])
    with pytest.raises(InputError, match="_scaler holds a StandardScaler"):
        save_model(model, tmp_path / "model")


def test_features_that_lose_rows_are_named(planes):
    message = r"features FunctionTransformer returned shape \(89, 10\) for 90 rows"
    with pytest.raises(PluginError, match=message):
        SubspaceClustering(3, features=FunctionTransformer(lambda X: X[1:])).fit(planes[0])


def test_their_method_is_the_same_in_python_and_on_the_command_line(
    offer, command, planes_file, planes
):
    penalty = {"name": "elastic_net", "l1_ratio": 0.3}
    offer("method", {"theirs": {"regularizer": penalty, "k": 3, "lam": 0.02}})
    model = SubspaceClustering(3, method="theirs").fit(planes[0])
    [run] = command("method=theirs", planes_file).runs
    assert (model.k_, model.lam_) == (3, 0.02)
    wanted = {"method": "theirs", "regularizer.l1_ratio": "0.3", "k": "3", "lam": "0.02"}
    assert run.data.params.items() >= wanted.items()
    assert run.data.tags["plugin.method"] == "stranger 2.5"
    assert command("method=theirs", "regularizer=l1", planes_file).status == 0
    assert re.search(r"theirs +regularizer=elastic_net\s+from stranger", command("plugins").out)
    assert "theirs" not in command("regularizer=unknown").err


@dataclass
class Linkage(kronfw.Partitioner):
    linkage: str = "ward"

    def partition(self, W, spectrum, context):
        tree = AgglomerativeClustering(context.n_clusters, linkage=self.linkage)
        return tree.fit_predict(normalize(spectrum.vectors))


def test_their_partitioner_gives_the_labels(offer, command, subspaces, tmp_path):
    testing.check_partitioner(Linkage())
    offer("partition", {"theirs": Linkage})
    X, y = subspaces(noise=0.2)
    np.savez(tmp_path / "noisy.npz", X=X, y=y)
    keys = "method=lsr protocol=paper partition=theirs partition.linkage=complete save_model=m.npz"
    [run] = command("input=noisy.npz", *keys.split()).runs
    assert run.data.tags["plugin.partition"] == "stranger 2.5"
    assert "theirs partition" in run.data.tags["steps"]
    vectors = SubspaceClustering(3, method="lsr", protocol="paper").fit(X).embedding_
    expected = AgglomerativeClustering(3, linkage="complete").fit_predict(normalize(vectors))
    assert clustering_accuracy(expected, load_model("m.npz").labels_) == 1


def test_their_partitioner_serves_the_automatic_views_and_count(subspaces):
    X, y = subspaces(noise=0.03)
    labels = SubspaceClustering(partition=Linkage(), random_state=0).fit_predict(X)
    assert clustering_accuracy(y, labels) > 0.95


X, Y = np.random.default_rng(0).normal(size=(6, 3)), np.arange(6) % 2
FRAME = pd.DataFrame(X, columns=list("abc"), index=list("uvwxyz"))


@pytest.mark.parametrize(
    ("result", "labelled", "named"),
    [
        (X, False, False),
        (sparse.csr_matrix(X), False, False),
        (pd.DataFrame(X), False, False),
        (FRAME.assign(label=Y), True, True),
        ({"spectra": X, "labels": list(Y)}, True, False),
        ({"table": FRAME, "y": pd.Series(Y)}, True, True),
    ],
)
def test_each_form_that_a_reader_may_return(offer, tmp_path, result, labelled, named):
    offer("reader", {".spc": lambda path: result})
    (tmp_path / "A.SPC").write_text("PAR1")
    dataset = read_file(tmp_path / "A.SPC")
    np.testing.assert_array_equal(dataset.X @ np.eye(3), X)
    np.testing.assert_equal(dataset.y, Y if labelled else None)
    np.testing.assert_equal(dataset.ids, np.array(list("uvwxyz")) if named else None)
    assert dataset.reader == "stranger 2.5"


@pytest.mark.parametrize("reader", [lambda path: 1 / 0, lambda path: None])
def test_a_reader_that_fails_is_named(offer, tmp_path, reader):
    offer("reader", {".spc": reader})
    (tmp_path / "a.spc").touch()
    with pytest.raises(InputError, match=r"a\.spc: .*stranger"):
        read_file(tmp_path / "a.spc")


@pytest.mark.parametrize(
    ("check", "arguments", "message"),
    [
        ("features", [FunctionTransformer(lambda X: X - X.mean(axis=0))], "each row alone"),
        ("features", [FunctionTransformer(lambda X: X * np.nan)], "NaN"),
        ("reader", [lambda path: [1, 2], __file__], "returned a list"),
        ("reader", [lambda path: np.random.default_rng().random((5, 2)), __file__], "same points"),
        ("method", [{"regularizer": "no-such"}], "Unknown regularizer"),
        ("method", [{"alpha": 1}], "is not one of"),
    ],
)
def test_the_checks_catch_mistakes(check, arguments, message):
    with pytest.raises(AssertionError, match=message):
        getattr(testing, f"check_{check}")(*arguments)


@pytest.mark.parametrize("name", ["auto", "none", "unit", "affine", "gradients", "2dpca"])
def test_the_built_in_features_keep_the_contract(name):
    testing.check_features(registry().create("features", name), image_shape=(4, 4))
