"""The scikit-learn face of the pipeline."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from kronfw._base.chunked import is_chunked, local_threads
from kronfw._base.context import Context
from kronfw._base.errors import ClusteringWarning, InputError
from kronfw._base.progress import Stopwatch
from kronfw._base.threads import library_threads
from kronfw._fit.pipeline import cluster
from kronfw._fit.rows import Rows
from kronfw._fit.scale_out import cluster_chunks
from kronfw._framework.settings import resolve, thread_count
from kronfw._model.attributes import FittedAttributesMixin
from kronfw._model.known_labels import encode_known, typical_rows
from kronfw._model.part_options import PartOptionsMixin
from kronfw._model.preprocessing import Numbers, Preprocessor, check_input
from kronfw._model.preprocessing.inputs import column_names
from kronfw._model.state import State
from kronfw._model.trace import Trace


class SubspaceClustering(
    FittedAttributesMixin,
    PartOptionsMixin,
    ClassNamePrefixFeaturesOutMixin,
    TransformerMixin,
    ClusterMixin,
    BaseEstimator,
):
    """Clusters points that lie near a union of subspaces, or in regions.

    A setting that is left at None is the method's own choice. Each part (``features``,
    ``regularizer``, ``solver``, ``affinity``, ``spectral``, ``partition``) is an installed plugin's
    name, an instance, or a dict with a name and options, such as ``{"name": "topq", "q": 5}``.

    Parameters
    ----------
    n_clusters : int, (int, int) or "auto"
        A number, or the bounds within which to find it. On data with no structure, ``"auto"``
        gives one cluster and a `ClusteringWarning`.
    method : str
        The name of a method, which chooses all the parts.
    protocol : "auto" or "paper"
        ``"paper"`` is the field's usual experiment: rows of length 1, the ``plain`` view,
        |C| + |C|ᵀ unless the method has its own affinity, k-means, and no refinement. Given
        settings win.
    k : int or "auto", optional
        The number of Kronecker factors, whose sides are near N^(1/k). With 1, C is the exact
        minimum. With none, or ``"auto"``, C is sparse: each point is regressed on its neighbours.
        A solver that is named wins over this choice.
    lam : float or "auto", optional
        The weight λ of the regularizer.
    lam_scale : float
        Multiplies the automatic λ, so that one grid suits every regularizer and data set.
    refine : bool or "auto", optional
        Whether to move points to the subspace, or the Gaussian, that fits them best. ``"auto"``
        does so where that raises the score, but not while the views of images compete. Unless it
        is False, linear and affine flats that cross are sought too, and flats repair their rows.
    view : str
        How to represent the data. ``"auto"`` tries up to three views, and takes the best by score.
        ``"learned"``, ``"whitened"``, ``"centred"``, ``"broad"``, ``"blobs"`` and ``"unscaled"``
        look for regions; ``"local"``, ``"global"``, ``"pixels"`` and ``"plain"`` for subspaces.
        With a number for ``lam``, ``"auto"`` means ``"plain"``.
    outliers : bool
        Whether points that belong to no cluster get the label −1, in `predict` too. Where the
        clusters are flats, that is every point that is far from them all.
    missing : "auto" or "error"
        Whether missing values (NaN, or masked) are filled with a warning, or refused. A row with
        no value at all gets the label −1.
    image_shape : (int, int), optional
        The height and width, if each row is a flattened image.
    features : optional
        May also be a scikit-learn transformer. With ``"precomputed"``, X is a kernel matrix, and
        new rows hold the kernel between themselves and the fitted ones.
    regularizer : optional
    solver : optional
    affinity : optional
    spectral : optional
    partition : optional
    random_state : int or RandomState, optional
    n_jobs : int, optional
        The number of threads; all cores by default. It does not change the labels.
    diagnose : bool
        With False, the stability's second fit and null model are skipped, and ``stability_`` is
        NaN. The labels are the same, so finding the count still runs its own null model.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
    confidence_ : ndarray of shape (n_samples,)
        From 0 to 1. It is low for points between clusters, and for all if ``stability_`` is low.
    stability_ : float
        From 0 to 1: how well the partition repeats on a part of the points, and in other views.
    exemplars_ : list of ndarray
        For each cluster, the row numbers of up to five typical points, the most typical first.
    n_clusters_ : int
    cluster_names_ : list of str
        Only for texts: the three phrases that most set each cluster apart.
    cluster_classes_ : list
        For each cluster, its class from ``known``, or None.
    cluster_sizes_ : ndarray of shape (n_clusters_,)
    subspaces_ : list of Subspace
        Each cluster's, in the columns of X that were used; for texts, pictures, categories or a
        kernel, in the numbers that stand for them. They are fitted on first use.
    cluster_dimensions_ : ndarray of shape (n_clusters_,)
        The estimated dimension of each cluster among the features, where it was found. That of its
        subspace, among the input's own columns, can differ.
    count_scores_ : dict of int to float
        With ``n_clusters="auto"``, the score of each count that was tried. The highest wins,
        unless the data shows no structure. It is empty for a given count, or one of many
        subspaces that the graph shows clearly.
    representation_ : array, sparse array or LinearOperator of shape (n_samples, n_samples)
        C. Column j holds the coefficients that rebuild sample j. Repeated rows are solved
        once: a later copy has the column of the first, and its links in the affinity. An outlier
        has none, and nor has a row of Dask input that was not in the sample.
    affinity_matrix_ : array, sparse array or LinearOperator of shape (n_samples, n_samples)
        With ``factors_`` in a learned order, it is C₁'s graph, spread over each block's rows.
    eigenvalues_ : ndarray of shape (n_eigenvalues,)
        The largest eigenvalues of the normalised affinity, in descending order. Where the fit
        needed none, as with many clusters, they are computed on first use.
    embedding_ : ndarray of shape (n_samples, n_eigenvalues)
        Their eigenvectors.
    view_ : str
        The view that gave the labels.
    view_scores_ : dict of str to float
        The score of each view's best candidate, the highest first. A lead of 1 is a close call.
    k_ : int
    lam_ : float
    q_ : int
        The number of neighbours that each point was given.
    factor_sizes_ : list of (int, int)
    factors_ : list of ndarray
        C₁ to C_k, where C is their Kronecker product, as with a ``k`` of 2 or more.
    block_labels_ : ndarray of shape (n_blocks,)
        With those: for each column of C₁, the cluster of most of its rows, or −1 if it has none.
    objective_ : list of float
        It ends in ‖Xᵀ − XᵀC‖² + λ·R(C), for the solver's points and the C that it returned. Before
        that come the solver's steps, if it minimised this very objective.
    optimality_ : float
        How far C is from a minimum of that: 0 at one, and at most 1. It is the relative size of a
        proximal gradient step. Both are computed on first use, and are NaN where they cannot be.
    n_iter_ : int
        The solver's steps; of a problem that is solved in pieces, the most. A closed form takes 0.
    converged_ : bool
        False if the solver ran out of steps, or claims a minimum that ``optimality_`` refutes.
    timings_ : dict of str to float
        Seconds per stage.

    Examples
    --------
    Three planes through the origin, in ten dimensions:

    >>> import numpy as np, kronfw
    >>> rng = np.random.default_rng(0)
    >>> X = np.vstack([rng.normal(size=(50, 2)) @ rng.normal(size=(2, 10)) for _ in range(3)])
    >>> model = kronfw.SubspaceClustering(3, random_state=0).fit(rng.permutation(X))
    >>> model.cluster_sizes_.tolist()
    [50, 50, 50]
    >>> [len(subspace.basis) for subspace in model.subspaces_]
    [2, 2, 2]
    """

    def __init__(
        self,
        n_clusters: int | tuple[int, int] | str = "auto",
        *,
        method: str = "krtrr",
        protocol: str = "auto",
        k: int | str | None = None,
        lam: float | str | None = None,
        lam_scale: float = 1.0,
        refine: bool | str | None = None,
        view: str = "auto",
        outliers: bool = False,
        missing: str = "auto",
        image_shape: tuple[int, int] | None = None,
        features: Any = None,
        regularizer: Any = None,
        solver: Any = None,
        affinity: Any = None,
        spectral: Any = None,
        partition: Any = None,
        random_state: int | np.random.RandomState | None = None,
        n_jobs: int | None = None,
        diagnose: bool = True,
    ) -> None:
        self.n_clusters = n_clusters
        self.method = method
        self.protocol = protocol
        self.k = k
        self.lam = lam
        self.lam_scale = lam_scale
        self.refine = refine
        self.view = view
        self.outliers = outliers
        self.missing = missing
        self.image_shape = image_shape
        self.features = features
        self.regularizer = regularizer
        self.solver = solver
        self.affinity = affinity
        self.spectral = spectral
        self.partition = partition
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.diagnose = diagnose

    def fit(self, X: Any, y: None = None, *, known: Any = None) -> Self:
        """Cluster the rows of X: an array (dense, sparse or Dask), a DataFrame, or a list of texts.

        A DataFrame may be of pandas, polars or Arrow.

        Parameters
        ----------
        X
        y
            Ignored.
        known : array-like of shape (n_samples,), optional
            A class for some rows, and None, NaN, −1 or an empty string for the rest. Those rows
            keep their classes, and steer the others.
        """
        stage = Stopwatch()
        rows = check_input(X)
        names = column_names(rows) or column_names(X)  # an AnnData's rows are a bare matrix
        method, context = resolve(self._settings(), rows)
        fewest, most = method.counts
        codes, classes = encode_known(known, rows, most)
        fewest = max(fewest, len(classes))
        method = replace(method, counts=(fewest, most), has_known=codes is not None)

        preprocessor = Preprocessor(type(self).__name__)
        with stage("intake"), local_threads(rows, context.n_jobs):
            numbers, method, context = preprocessor.fit(rows, method, context, self.missing)
            filled = preprocessor.imputed(numbers, context)
        # An encoder's numbers stand for categories and words, whose holes no flat should fill.
        data = Rows(filled if preprocessor.encoder else numbers.given, filled, codes)

        pipeline = cluster_chunks if is_chunked(filled) else cluster
        # The parts run their own threads, on fixed chunks, so that results never depend on n_jobs.
        with library_threads(1), local_threads(filled, context.n_jobs):
            result = pipeline(data, method, context, stage, numbers.blank)

        trace = Trace.of(result, method, codes, context.seed)
        self._start_anew(State.of(result, preprocessor, trace, context))
        self._describe_clusters(result, classes)
        self._describe_solution(result, context.k)
        self._describe_input(rows, names)
        self.timings_ = stage.seconds

        trace.warnings = self._state.damage_notes(numbers) + numbers.notes + trace.warnings
        for note in trace.warnings:
            warnings.warn(note, ClusteringWarning, stacklevel=2)
        return self

    def labels_at(self, n: int) -> np.ndarray:
        """Return the fitted points in n clusters, coarser or finer, without a new fit.

        The levels nest, and ``labels_`` is one of them. Outliers stay −1.

        Raises
        ------
        InputError
            If n is past the finest level, which has some hundreds of clusters or more.
        """
        check_is_fitted(self)
        levels = self._state.levels
        if levels is None:
            raise InputError("This model was saved without its levels. Fit it again.")
        is_own_level = n == self.n_clusters_ and not isinstance(n, bool)
        labels = self.labels_ if is_own_level else levels.at(n)
        return np.where(self.labels_ < 0, -1, labels)

    def rows_to_label(self, n: int) -> np.ndarray:
        """Return the numbers of the n fitted rows that are most worth labelling next.

        Each is typical of a part of the data that has no known row yet; the largest part's comes
        first. Give their classes, with the earlier ones, to ``fit(X, known=...)``. Known rows,
        outliers and repeated rows are left out, so there may be fewer than n.

        Raises
        ------
        InputError
            If the model was loaded from a file, which does not hold the graph.
        """
        check_is_fitted(self)
        levels = self._state.levels
        trace = self._state.trace
        if levels is None or trace is None:
            raise InputError("rows_to_label needs the graph, which a saved model lacks. Fit again.")
        return typical_rows(n, trace.row_graph, levels, trace.known_rows)

    def predict(self, X: Any) -> np.ndarray:
        """Label each row of X with the cluster that fits it best, in the view that was chosen."""
        with self._new_rows(X) as (numbers, context):
            return self._state.assign(numbers, context)[0]

    def score_samples(self, X: Any) -> np.ndarray:
        """Return the confidence of each label that `predict` gives, from 0 to 1."""
        with self._new_rows(X) as (numbers, context):
            return self._state.assign(numbers, context)[1]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return shape (n_rows, n_clusters_): each row's membership in every cluster.

        The largest is that of `predict`'s label. They sum to 1, but an outlier's are all 0. They
        take the clusters for true, and only ``stability_`` says whether they are.
        """
        with self._new_rows(X) as (numbers, context):
            return self._state.memberships(numbers, context)

    def transform(self, X: Any) -> np.ndarray:
        """Return shape (n_rows, n_clusters_): each row's distance to each of ``subspaces_``.

        A curved cluster is no subspace, so the nearest need not be `predict`'s label.
        """
        with self._new_rows(X) as (numbers, context):
            return self._state.distances(numbers, context)

    def reconstruct(self, X: Any) -> np.ndarray:
        """Return each row on its own cluster's subspace: denoised, and with its holes filled.

        The result is dense, and has the columns of ``subspaces_``. An outlier is only filled.

        Raises
        ------
        InputError
            If the result would not fit in memory.
        """
        with self._new_rows(X) as (numbers, context):
            labels = self._state.assign(numbers, context)[0]
            return self._state.reconstruction(numbers, labels, context)

    @contextmanager
    def _new_rows(self, X: Any) -> Iterator[tuple[Numbers, Context]]:
        check_is_fitted(self)
        context = Context(1, n_jobs=thread_count(self.n_jobs))
        with local_threads(X, context.n_jobs):
            numbers = self._state.numbers(X, self.missing)
            for note in self._state.damage_notes(numbers) + numbers.notes:
                warnings.warn(note, ClusteringWarning, stacklevel=4)
            with library_threads(1):
                yield numbers, replace(context, n_samples=len(numbers.blank))

    @property
    def _n_features_out(self) -> int:
        return self.n_clusters_

    def _settings(self) -> dict[str, Any]:
        return {"method": self.method, **self.get_params(deep=False)}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing == "auto"
        tags.input_tags.pairwise = _is_kernel(self.features)
        return tags


def _is_kernel(features: Any) -> bool:
    name = features.get("name") if isinstance(features, dict) else features
    return getattr(features, "takes", None) == "kernel" or str(name) == "precomputed"
