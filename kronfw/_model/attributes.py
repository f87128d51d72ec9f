"""An estimator's fitted attributes: those that a fit sets, and those that wait for their use."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.errors import NeedsNewFitError
from kronfw._base.kronecker import KroneckerProduct
from kronfw._base.threads import library_threads
from kronfw._fit.diagnosis import Result
from kronfw._fit.graph import Graph, commonest
from kronfw._fit.mixtures.subspace import Subspace
from kronfw._framework.parts import Spectrum
from kronfw._framework.settings import thread_count
from kronfw._model.matrices import affinity_of, representation_of
from kronfw._model.state import State
from kronfw._model.trace import Trace
from kronfw._model.words import distinctive_words

COMPUTED_ON_USE = "eigenvalues_", "objective_", "optimality_", "converged_"
_ONLY_OF_SOME_FITS = "factors_", "block_labels_", "feature_names_in_", "cluster_names_", "_spectrum"
_PHRASES_IN_A_NAME = 3
_MOST_EIGENVECTORS = 200  # their cost grows with the square of their number
_FEW_EIGENVECTORS = 30  # where there are more clusters than that


class FittedAttributesMixin:
    """`SubspaceClustering` documents them."""

    n_jobs: int | None
    _state: State

    def _start_anew(self, state: State) -> None:
        """Take a new fit's state, and drop the attributes that it might not overwrite."""
        self._state = state
        for name in (*COMPUTED_ON_USE, *_ONLY_OF_SOME_FITS):
            vars(self).pop(name, None)

    def _describe_clusters(self, result: Result, classes: list[Any]) -> None:
        self.labels_ = result.labels
        self.confidence_ = result.confidence
        self.stability_ = result.stability
        self.exemplars_ = result.exemplars
        self.cluster_sizes_ = np.bincount(result.labels + 1)[1:]
        self.cluster_classes_ = [classes[c] if c >= 0 else None for c in result.classes]
        self.cluster_dimensions_ = result.model.dimensions
        self.n_clusters_ = len(self.cluster_sizes_)
        self.count_scores_ = result.count_scores

    def _describe_solution(self, result: Result, k: int) -> None:
        fit = result.best.fit
        self.view_ = fit.view.name
        self.view_scores_ = result.view_scores
        self.k_ = k
        self.q_ = fit.hyperparameters.q
        self.lam_ = fit.hyperparameters.weight(fit.context.n_samples)
        self.factor_sizes_ = list(fit.cut_graph.solution.factor_sizes)
        self.n_iter_ = max(fit.cut_graph.solution.step_numbers, default=0)

        spectrum = fit.cut_graph.spectrum
        if len(spectrum.values) > 1 or self.n_clusters_ == 1:  # or else the cut needed none
            self._spectrum = spectrum
            self.eigenvalues_ = spectrum.values

        C = self._graph.solution.C
        if isinstance(C, KroneckerProduct):
            self.factors_ = list(C.factors)
            self.k_ = len(C.factors)
            blocks = np.append(C.blocks, -1)[self._graph.columns]
            self.block_labels_ = commonest(blocks, self.labels_, C.factors[0].shape[1])

    def _describe_input(self, rows: Any, names: list[str] | None) -> None:
        preprocessor = self._state.preprocessor
        self.n_features_in_ = preprocessor.width
        if names:
            self._name_columns(names)
        if preprocessor.kind == "texts":
            texts = preprocessor.as_kind(preprocessor.select(rows))
            phrases = distinctive_words(texts, self.labels_, _PHRASES_IN_A_NAME)
            self.cluster_names_ = [", ".join(own) for own in phrases]

    def _name_columns(self, names: Sequence[str]) -> None:
        self.feature_names_in_ = np.array(names, object)
        self._state.preprocessor.names = list(map(str, names))

    @property
    def _trace(self) -> Trace:
        if self._state.trace is None:
            raise NeedsNewFitError("This needs the graph, which a saved model lacks. Fit again.")
        return self._state.trace

    @property
    def _graph(self) -> Graph:
        return self._trace.graph

    @cached_property
    def _spectrum(self) -> Spectrum:
        W = self._graph.W
        n = self.n_clusters_
        context = Context(W.shape[0], n, seed=self._trace.seed, n_jobs=thread_count(self.n_jobs))
        wanted = n + 1 if n <= _MOST_EIGENVECTORS else _FEW_EIGENVECTORS
        with library_threads(1):
            return self._graph.spectrum.of_graph(W, wanted, context)

    @cached_property
    def eigenvalues_(self) -> np.ndarray:
        return self._spectrum.values

    @cached_property
    def objective_(self) -> list[float]:
        return self._trace.assessment.objective

    @cached_property
    def optimality_(self) -> float:
        return self._state.trace.assessment.optimality if self._state.trace else np.nan

    @cached_property
    def converged_(self) -> bool:
        return self._trace.assessment.converged

    @property
    def subspaces_(self) -> list[Subspace]:
        return self._state.in_input_columns()

    @property
    def representation_(self) -> Any:
        return representation_of(self._graph)

    @property
    def affinity_matrix_(self) -> Any:
        return affinity_of(self._graph)

    @property
    def embedding_(self) -> np.ndarray:
        nodes = self._graph.nodes
        return self._spectrum.vectors[nodes] * (nodes >= 0)[:, None]
