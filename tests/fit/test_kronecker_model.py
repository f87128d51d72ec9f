"""A given k fits the paper's model, under a learned order of the rows."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.datasets import load_digits, make_blobs, make_moons

import kronfw
from kronfw import Context, InputError, KroneckerProduct, KrSSC, KrTRR, SubspaceClustering
from kronfw._data import NAMED_SETS
from kronfw._fit import sampling
from kronfw._fit.blocks import learn_blocks
from kronfw._fit.graph import Graph
from kronfw._framework.registry import registry
from kronfw.metrics import clustering_accuracy as accuracy
from kronfw.metrics import subspace_preserving_error
from kronfw_plugins.affinities import Plain, TopQ
from kronfw_plugins.partitioners import KMeans
from kronfw_plugins.regularizers import L1
from kronfw_plugins.spectral import Dense

GIVEN = {"name": "auto", "order": "given"}


def synthetic(n_samples=2_003, **options):
    data = NAMED_SETS["synthetic"](0, n_samples=n_samples, **options)
    return data.X, data.y


@pytest.mark.parametrize("method", ["krtrr", "krssc", "krlrr", "krnvr3"])
@pytest.mark.parametrize("k", [2, 3, 5])
def test_k_gives_k_factors_whose_product_rebuilds_shuffled_rows(method, k):
    X, y = synthetic()
    model = SubspaceClustering(5, method=method, k=k, refine=False, random_state=0).fit(X)
    C = model.representation_
    assert [factor.shape for factor in model.factors_] == model.factor_sizes_
    assert len(model.factors_) == model.k_ == k
    assert isinstance(C, KroneckerProduct)
    assert accuracy(y, model.labels_) > 0.95
    assert np.sum((X - C.T @ X) ** 2) < 0.8 * np.sum(X**2)
    assert subspace_preserving_error(C, y) < 0.65  # by chance it is 0.8
    assert model.converged_
    assert model.objective_ == sorted(model.objective_, reverse=True)


@pytest.mark.parametrize(
    ("settings", "has_factors", "kind"),
    [
        ({}, False, sparse.sparray),
        ({"k": 1}, False, np.ndarray),
        ({"k": 2}, True, KroneckerProduct),
        ({"k": 2, "solver": "blockwise"}, False, sparse.sparray),
        ({"solver": "alternating"}, True, KroneckerProduct),
    ],
)
def test_k_chooses_the_solver_and_a_named_one_wins(planes, settings, has_factors, kind):
    model = KrTRR(3, k=3, random_state=0).fit(planes[0])
    model.set_params(**{"k": None} | settings).fit(planes[0])
    assert hasattr(model, "factors_") == has_factors
    assert isinstance(model.representation_, kind)


@pytest.mark.parametrize(
    ("settings", "owner"),
    [({"solver__order": "given"}, "alternating"), ({"k": 2, "solver__candidates": 9}, "blockwise")],
)
def test_an_option_of_the_solver_that_k_did_not_choose_is_refused(planes, settings, owner):
    with pytest.raises(InputError, match=f"an option of solver={owner}"):
        KrTRR(3).set_params(**settings).fit(planes[0])


def test_the_users_parts_cut_the_first_factor_and_nothing_else():
    seen = {}

    class SpyAffinity(Plain):
        def build(self, C, context):
            seen["C"], seen["built"] = C, super().build(C, context)
            return seen["built"]

    class SpyBackend(Dense):
        def eigenpairs(self, W, n, context):
            seen["W"] = W.toarray()
            return super().eigenpairs(W, n, context)

    class SpyPartitioner(KMeans):
        def partition(self, W, spectrum, context):
            seen["labels"] = super().partition(W, spectrum, context)
            return seen["labels"]

    parts = {"affinity": SpyAffinity(), "spectral": SpyBackend(), "partition": SpyPartitioner()}
    model = KrTRR(5, k=2, view="global", refine=False, diagnose=False, random_state=0, **parts)
    model.fit(synthetic(40_000)[0])  # more rows than the dense backend takes
    first = model.factors_[0]
    assert_array_equal(seen["C"], first)
    assert_allclose(seen["W"], abs(first) + abs(first).T, rtol=1e-6)
    assert_array_equal(model.labels_, seen["labels"][model.representation_.blocks])
    assert_array_equal(model.block_labels_, seen["labels"])


def test_the_regularizer_decides_the_graph_and_sees_only_whole_factors():
    shapes = set()

    class OddWithEven(L1):
        needs_whole_matrix = True

        def prox(self, C, step):
            shapes.add(C.shape)
            rows, columns = np.indices(C.shape)
            return super().prox(C, step) * ((rows + columns) % 2 == 0)

    X = synthetic()[0]
    settings = {"k": 2, "view": "global", "refine": False, "diagnose": False, "affinity": "plain"}
    model = SubspaceClustering(2, regularizer=OddWithEven(), random_state=0, **settings).fit(X)
    assert accuracy(model.representation_.blocks % 2, model.labels_) == 1
    assert {shape for shape in shapes if shape[0] > 10} == set(model.factor_sizes_)


@pytest.mark.parametrize("name", registry().entries["regularizer"])
@pytest.mark.parametrize("k", [2, 5])
def test_every_regularizer_runs_on_factors(name, k):
    X, y = synthetic()
    model = KrTRR(5, k=k, regularizer=name, view="global", refine=False, random_state=0).fit(X)
    assert accuracy(y, model.labels_) > 0.95
    assert all(factor.any() for factor in model.factors_)


@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_krssc_keeps_its_coefficients_at_the_papers_lam(k):
    X, y = synthetic(20_000)
    model = KrSSC(5, k=k, lam=0.2, protocol="paper", random_state=0).fit(X)
    assert all(factor.any() for factor in model.factors_)
    assert accuracy(y, model.labels_) > 0.95


def test_sorted_rows_score_as_shuffled_ones_and_sorted_noise_at_chance():
    def score(**options):
        X, y = synthetic(**options)
        return accuracy(y, KrTRR(5, k=2, refine=False, random_state=0).fit_predict(X))

    assert score(shuffle=False) == pytest.approx(score(), abs=0.02)
    with pytest.warns(kronfw.ClusteringWarning, match="arbitrary"):
        assert score(shuffle=False, dimension=9) < 0.26


@pytest.mark.parametrize(("shuffle", "dimension"), [(True, 6), (False, 6), (False, 9)])
def test_the_given_order_follows_the_rows_and_earns_no_stability(shuffle, dimension):
    X, y = synthetic(1_000, shuffle=shuffle, dimension=dimension)
    with pytest.warns(kronfw.ClusteringWarning):
        model = KrTRR(5, k=2, solver=GIVEN, refine=False, random_state=0).fit(X)
    assert accuracy(y, model.labels_) < 0.3 if shuffle else accuracy(y, model.labels_) > 0.95
    assert model.stability_ < 0.1


@pytest.mark.parametrize(
    ("X", "y", "k"),
    [
        (*make_blobs([5_000, 500, 100, 25], 10, random_state=0), 3),
        (*make_blobs(1_500, 20, centers=50, random_state=0), 4),
        (*make_moons(1_009, noise=0.05, random_state=0), 2),
        (*synthetic(15_000, dimension=3, ambient=30, noise=0.01, weights=[100, 50, 10, 3, 1]), 3),
    ],
    ids=["unequal", "many clusters", "curves", "unequal flats"],
)
def test_clusters_of_any_size_number_and_shape(X, y, k):
    assert accuracy(y, KrTRR(y.max() + 1, k=k, random_state=0).fit_predict(X)) > 0.99


@pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")
@pytest.mark.parametrize("n", [2, 3, 7, 31])
@pytest.mark.parametrize("k", [2, 32])
def test_any_n_works(n, k):
    X, y = synthetic(n, n_subspaces=2, dimension=1, ambient=4, noise=0.01)
    model = KrTRR(2, k=k, random_state=0).fit(X)
    assert accuracy(y, model.labels_) == 1
    assert len(model.factors_) == k


@given(st.integers(1, 60), st.integers(0, 4), st.booleans())
def test_blocks_are_never_empty_or_over_full(n_blocks, spare, signed):
    rng, n = np.random.default_rng(n_blocks), 60
    links = sparse.random_array((n, n), density=0.05, rng=rng, format="csr", dtype=np.float32)
    graph = Graph(None, links + links.T, None, np.arange(n))
    points, room = rng.normal(size=(n + 20, 4)).astype(np.float32), -(-80 // n_blocks) + spare
    context = Context(n + 20, 3, signed=signed)
    sizes = np.bincount(learn_blocks(points, graph, np.arange(n), n_blocks, room, context))
    assert len(sizes) == n_blocks
    assert 1 <= sizes.min() <= sizes.max() <= room


def test_listed_shapes_are_kept_even_with_no_place_to_spare():
    X, y = synthetic(6_000)
    model = KrTRR(5, solver={"name": "alternating", "shapes": [60, 10, 10]}, random_state=0).fit(X)
    assert model.factor_sizes_ == [(60, 60), (10, 10), (10, 10)]
    assert accuracy(y, model.labels_) > 0.99


def test_the_count_known_labels_and_predict_work_with_it():
    X, y = synthetic(3_000)
    model = KrTRR(k=3, random_state=0).fit(X[:2_500])
    assert (model.n_clusters_, len(model.factors_)) == (5, 3)
    assert accuracy(y, np.r_[model.labels_, model.predict(X[2_500:])]) > 0.99

    X, y = load_digits(return_X_y=True)
    known = np.where(np.arange(len(y)) < 30, y, -1)
    model = KrTRR(10, k=2, random_state=0).fit(X, known=known)
    assert np.mean(np.take(model.cluster_classes_, model.labels_) == y) > 0.9
    assert len(model.view_scores_) == 3


@pytest.mark.parametrize("kind", ["subspaces", "regions"])
def test_rows_outside_the_linked_sample_get_labels_levels_and_confidence(kind, monkeypatch):
    monkeypatch.setattr(sampling, "OTHER_BLOCKS", sampling.SUBSPACE_BLOCKS)
    X, y = (
        synthetic(12_000)
        if kind == "subspaces"
        else make_blobs(12_000, 8, centers=5, random_state=0)
    )
    X, y = np.r_[X, X[:50]], np.r_[y, y[:50]]
    model = KrTRR(5, k=3, random_state=0).fit(X)
    assert model._trace.row_graph.W.shape[0] == 5_000
    assert accuracy(y, model.labels_) > 0.99
    assert np.median(model.confidence_) > 0.5
    fine = model.labels_at(12)
    assert len(np.unique(5 * fine + model.labels_)) == 12  # the levels nest
    assert len(model.rows_to_label(7)) == 7


def test_copies_have_the_column_of_the_first_and_outliers_none(subspaces):
    X = subspaces((60,) * 3, ambient=20, noise=0.01)[0]
    X = np.r_[X, X[:5], np.random.default_rng(0).normal(size=(3, 20))]
    model = KrTRR(3, k=2, outliers=True, random_state=0).fit(X)
    C, W = model.representation_.toarray(), model.affinity_matrix_.toarray()
    assert_array_equal(model.labels_[-3:], -1)
    assert_array_equal(C[:, 180:185], C[:, :5])
    assert C[:, :5].any()
    assert not C[180:].any()
    assert not C[:, -3:].any()
    assert_allclose(W, W.T, rtol=1e-6)
    assert W.sum() == pytest.approx(model._graph.W.sum(), rel=1e-5)


def test_the_labels_and_factors_do_not_depend_on_the_threads():
    X = synthetic(12_000, noise=0.05)[0]
    one, two = (KrTRR(5, k=2, random_state=0, n_jobs=n).fit(X) for n in (1, 2))
    assert_array_equal(one.labels_, two.labels_)
    assert_array_equal(one.factors_[0], two.factors_[0])


def test_topq_shares_out_each_blocks_edges_by_its_coefficients():
    edges = np.array([[9.0, 1, 4, 0], [1, 7, 0, 0], [4, 0, 5, 0], [0, 0, 0, 3]])
    C = np.array([[0, 1, 1, 1], [3.9, 0, 1, 1], [0, 1, 0, 1], [0.1, 1, 1, 0]])
    context = Context(4, 2, edges=edges)
    # Block 0 has 5 to share, as √(1·4.0) to √(4·0.1). The others' edges all lead to it.
    share = 2 / (2 + 0.4**0.5)
    expected = np.diag(edges.diagonal())
    expected[0, 1:3] = expected[1:3, 0] = (5 * share + 1) / 2, (5 * (1 - share) + 4) / 2
    assert_allclose(TopQ().build(C, context).toarray(), expected)
    alone = TopQ(q=2, edges=False).build(C, context)
    assert_allclose(alone.toarray(), TopQ(q=2).build(C, Context(4, 2)).toarray())


def test_a_saved_model_keeps_and_draws_its_factors(planes, tmp_path):
    model = KrTRR(3, k=3, random_state=0).fit(planes[0])
    kronfw.save_model(model, tmp_path / "model.npz")
    loaded = kronfw.load_model(tmp_path / "model.npz")
    for saved, fitted in zip(loaded.factors_, model.factors_, strict=True):
        assert_array_equal(saved, fitted)
    panels = kronfw.plot(loaded, "factors").axes[0].child_axes
    order = np.argsort(model.block_labels_, kind="stable")
    assert len(panels) == 3
    assert_allclose(panels[0].images[0].get_array(), abs(model.factors_[0])[np.ix_(order, order)])
    with pytest.raises(InputError, match="factors needs a fit with k"):
        kronfw.plot(KrTRR(3).fit(planes[0]), "factors")


def test_the_command_prints_logs_and_reports_the_factors(command):
    done = command("method=krtrr", "k=3", "data.n_samples=500", "report=r.html", "plots=true")
    assert "Factors      20×20 ⊗ 7×7 ⊗ 7×7" in done.out
    assert "solver=alternating" in done.out
    assert done.runs[0].data.params["fitted.factor_sizes"] == "20×20, 7×7, 7×7"
    logged = np.load(done.artifact("factors.npz"))
    assert [logged[name].shape for name in ("C1", "C2", "C3")] == [(20, 20), (7, 7), (7, 7)]
    assert Path("r.html").read_text(encoding="utf-8").count('alt="Factor ') == 3


def test_unshuffled_data_is_the_same_rows_sorted_by_class():
    (X, y), (sorted_X, sorted_y) = synthetic(100), synthetic(100, shuffle=False)
    assert_array_equal(sorted_y, np.sort(y))
    assert_array_equal(sorted_X, X[np.argsort(y, kind="stable")])


@pytest.mark.parametrize(
    ("name", "options", "least"),
    [("mnist", {"n_samples": 10_000}, 0.85), ("pie", {"n_classes": 20}, 0.8)],
)
def test_the_first_factor_alone_parts_real_classes(benchmark_data, name, options, least):
    data = NAMED_SETS["file"](0, path=str(benchmark_data / f"{name}.npz"), **options)
    settings = {"affinity": "plain", "refine": False, "image_shape": data.image_shape}
    model = KrTRR(data.n_classes, k=2, diagnose=False, random_state=0, **settings)
    assert accuracy(data.y, model.fit_predict(data.X)) > least
