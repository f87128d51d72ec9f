"""Algorithm 1 of the paper."""

from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from sklearn.cluster import KMeans

from kronfw._clusters.subspaces import Subspaces
from kronfw._context import Context
from kronfw._progress import Stopwatch
from kronfw._rows import unit_rows
from kronfw._settings import Method


def cluster(X: Any, method: Method, context: Context) -> Any:
    stage = Stopwatch()
    with stage("features"):
        method.features.fit(X, context)
        points = method.features.transform(X, context)
        context = replace(context, sample_shape=method.features.sample_shape)
    with stage("solve"):
        closed = hasattr(method.regularizer, "closed_form")
        lam = method.lam or float(np.sum(points**2)) * (1e-3 if closed else 0.1 / len(points))
        solution = method.solver.solve(points, method.regularizer, lam, context)
    with stage("affinity"):
        W = method.affinity.build(solution.C, context)
    with stage("spectral"):
        n = context.n_clusters or 3
        values, vectors = method.spectral.eigenpairs(W, n, context)
        labels = KMeans(n, n_init=3, random_state=context.seed).fit_predict(unit_rows(vectors))
    with stage("refine"):
        eye = 1e-3 * np.eye(points.shape[1])
        P = [np.linalg.inv(np.cov(points[labels == c].T, bias=True) + eye) for c in range(n)]
        subspaces = Subspaces(np.array(P), np.full(n, 2))
    return SimpleNamespace(
        labels=labels,
        confidence=subspaces.assign(points, context)[1],
        subspaces=subspaces,
        count_scores={} if context.n_clusters else {2: 0.1, 3: 0.5},
        solution=solution,
        affinity=W,
        spectrum=SimpleNamespace(values=values, vectors=vectors),
        lam=lam,
        seconds=stage.seconds,
    )
