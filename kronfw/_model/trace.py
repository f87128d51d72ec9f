"""How a fit went: its graphs, its steps and its warnings. A saved model does not hold these."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kronfw._base.threads import library_threads
from kronfw._fit.assessment import Assessment, Problem, assess
from kronfw._fit.diagnosis import Result
from kronfw._fit.graph import Graph
from kronfw._framework.parts import Method
from kronfw._model.known_labels import label_error_notes


@dataclass
class Trace:
    """``graph`` is the one that was cut. If its nodes are blocks, ``row_graph`` links the rows.

    ``problem`` holds the points, so it is dropped once C is assessed.
    """

    graph: Graph
    row_graph: Graph
    problem: Problem | None
    steps: list[str]
    known_rows: np.ndarray
    label_errors: np.ndarray
    warnings: list[str]
    seed: int

    @classmethod
    def of(cls, result: Result, method: Method, known: np.ndarray | None, seed: int) -> Trace:
        """``known`` has each row's class as a number, or −1."""
        fit = result.best.fit
        points = fit.hyperparameters.prepared(fit.points[fit.distinct])
        lam = fit.hyperparameters.weight(fit.context.n_samples)
        return cls(
            graph=result.block_graph or result.graph,
            row_graph=result.graph,
            problem=Problem(points, lam, fit.cut_graph.solution, method, fit.context),
            steps=result.steps,
            known_rows=np.flatnonzero([] if known is None else known >= 0),
            label_errors=result.label_errors,
            warnings=result.notes + label_error_notes(result.label_errors),
            seed=seed,
        )

    @cached_property
    def assessment(self) -> Assessment:
        assert self.problem is not None
        with library_threads(1):
            assessment = assess(self.problem)
        self.problem = None
        return assessment

    def __getstate__(self) -> dict[str, Any]:
        """Assess C first, so that a pickle does not hold the points."""
        return {"assessment": self.assessment} | vars(self)
