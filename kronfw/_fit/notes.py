"""What a fit tells the user: the steps that ran, and its warnings."""

from __future__ import annotations

import math

import numpy as np
from scipy.sparse import issparse

from kronfw._base.context import Context
from kronfw._fit.algorithm import ViewFit
from kronfw._fit.null_model import WEAK_STRUCTURE
from kronfw._fit.selection.candidates import Candidate
from kronfw._fit.selection.count import Count
from kronfw._fit.stability import WEAK
from kronfw._framework.parts import Method
from kronfw._framework.registry import registry


def steps_of(best: Candidate, method: Method, steered: bool) -> list[str]:
    """Describe the way from the points to the labels."""
    fit = best.fit
    graph = fit.cut_graph
    q = fit.hyperparameters.q

    def name(kind: str) -> str:
        return registry().name_of(kind, getattr(method, kind))

    steps = []
    if method.outliers:
        steps.append("outliers set aside")
    copies = len(fit.points) - fit.context.n_samples
    if copies > 0:
        steps.append(f"{copies:,} duplicate rows solved once")
    affinity = f"{name('affinity')} affinity"
    if fit.block_graph is not None:
        blocks = f"{graph.W.shape[0]:,} blocks"
        linked = f"{fit.graph.W.shape[0]:,} rows"
        steps.append(f"order: {blocks}, learned from the {q} neighbours of {linked}")
        affinity += " of the first factor"
    elif issparse(graph.W):
        affinity += f", about {q} neighbours a point"
    penalty = f"{name('regularizer')} penalty"
    steps.append(f"self-representation by the {name('solver')} solver, with the {penalty}")
    n_vectors = len(graph.spectrum.values)
    eigenvectors = f"{n_vectors} eigenvectors" if n_vectors > 1 else "no eigenvectors"
    steps.append(f"{affinity}; {eigenvectors}; {name('partition')} partition")
    steps.append(_refinement(best))
    if steered:
        steps.append("known classes spread over the graphs")
    return steps


def _refinement(best: Candidate) -> str:
    if best.margin == np.inf:
        return "not refined"
    shape = best.fit.view.family.shape
    if best.found:
        shape = "affine flats" if best.found.flats.affine else "subspaces"
    return f"refined by fitting {shape}"


def on_graph(fit: ViewFit, context: Context) -> list[str]:
    graph = fit.cut_graph
    n = context.expected_clusters
    found = []
    size = fit.context.n_samples
    C = graph.solution.C
    if isinstance(C, np.ndarray) and size > n and C.diagonal().mean() > 0.9:
        found.append(
            "Each point mostly explains itself: C is close to the identity. Raise lam, which is "
            f"{fit.hyperparameters.weight(size):.3g}, or scale the rows with features=unit."
        )
    isolated = np.count_nonzero(graph.degrees[graph.nodes[fit.distinct]] <= 0)
    if size > n and isolated:
        advice = " A lower lam may link them." if isolated > size / 10 else ""
        found.append(
            f"{isolated} isolated point(s) resemble no other. Each joins the cluster that fits it "
            f"best, with a low confidence.{advice}"
        )
    if graph.spectrum.n_components > n > 1:
        found.append(
            f"The graph has {graph.spectrum.n_components} components, for {n} clusters. The most "
            "alike were joined."
        )
    sides = graph.solution.factor_sizes
    side = sides[0][0] if len(sides) == 1 else size
    if 1 < side < size:
        enough = max(math.ceil(math.log(size, side) - 1e-9), 2)
        if context.k > enough:
            found.append(
                f"k={context.k} gives the same fit as k={enough}: blocks shrink no further than "
                f"{side} points."
            )
    return found


def on_clusters(n_found: int, count: Count, stability: float, structure: float) -> list[str]:
    if count.was_given and n_found < count.n:
        return [f"Found only {n_found} distinct clusters, of the {count.n} asked for."]
    if not count.was_given and n_found == 1:
        return [
            "Found no structure: noise of the same shape is cut as cleanly as this data, so it is "
            "one cluster. Give n_clusters to split it anyway."
        ]
    if not stability < WEAK:  # it is NaN without diagnosis
        return []
    weak = structure <= WEAK_STRUCTURE
    doubt = "noise is cut almost as cleanly" if weak else "other rows or views give other ones"
    return [f"These clusters may be arbitrary: {doubt}. The stability is {stability:.2f}."]
