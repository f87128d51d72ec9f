"""Expectation–maximisation (EM), for any family of clusters."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

_FAINTEST = -30.0  # the least log odds; it keeps clear of subnormal numbers


@dataclass(frozen=True)
class Claims:
    """The result of an E step: the few clusters that compete for each row.

    Attributes
    ----------
    rivals : ndarray of shape (n_rivals, n_rows)
    scores : ndarray of shape (n_rivals, n_rows)
        The log of each one's prior times its density.
    background : ndarray of shape (n_rows,)
        The same, of belonging to no cluster.
    """

    rivals: np.ndarray
    scores: np.ndarray
    background: np.ndarray

    @classmethod
    def of_labels(cls, labels: np.ndarray) -> Claims:
        """Return claims that leave no doubt. A row labelled −1 is in the background."""
        scores = np.where(labels < 0, -np.inf, 0.0)
        return Claims(labels.clip(0)[None], scores[None], np.where(labels < 0, 0.0, -np.inf))

    @cached_property
    def shares(self) -> np.ndarray:
        """Each rival's posterior. What a row's shares lack of 1 is the background's."""
        odds, totals, _ = self._odds
        return odds / totals

    @cached_property
    def likelihood(self) -> float:
        """The mean log likelihood of a row."""
        _, totals, highest = self._odds
        return float(np.mean(highest + np.log(totals), dtype=np.float64))

    @cached_property
    def labels(self) -> np.ndarray:
        return self.of_best(self.rivals)

    @property
    def are_outliers(self) -> np.ndarray:
        return np.asarray(self.shares.sum(axis=0) < 0.5)

    def of_best(self, per_rival: np.ndarray) -> np.ndarray:
        return per_rival.take(self._best)

    def totals(self, per_rival: np.ndarray, n: int) -> np.ndarray:
        """Add up the values of each of n clusters."""
        return np.bincount(self.rivals.ravel(), per_rival.ravel(), n)

    def memberships(self, n: int) -> np.ndarray:
        """Return shape (n_rows, n). The background's share goes to all clusters alike."""
        found = np.zeros((self.rivals.shape[1], n))
        np.put_along_axis(found, self.rivals.T, self.shares.T, axis=1)
        return found + (1 - found.sum(axis=1, keepdims=True)).clip(0) / n

    def losses(self, n: int) -> np.ndarray:
        """Return the log likelihood that would be lost without each cluster."""
        return self.totals(-np.log(np.maximum(1 - self.shares, np.exp(_FAINTEST))), n)

    def held(self, labels: np.ndarray, margin: float) -> Self:
        """Return the claims if a rival must beat each row's label, unless −1, by this margin."""
        is_rival = (self.rivals != labels) & (labels >= 0)
        return replace(self, scores=np.where(is_rival, self.scores - margin, self.scores))

    def without(self, cluster: int) -> Self:
        return replace(self, scores=np.where(self.rivals == cluster, -np.inf, self.scores))

    @cached_property
    def _best(self) -> np.ndarray:
        """The place of each row's best rival, in a flattened array."""
        n_rows = self.scores.shape[1]
        return self.scores.argmax(axis=0) * n_rows + np.arange(n_rows)

    @cached_property
    def _odds(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        highest = np.maximum(self.scores.max(axis=0), self.background)
        odds = np.exp(np.maximum(self.scores - highest, _FAINTEST))
        totals = odds.sum(axis=0) + np.exp(np.maximum(self.background - highest, _FAINTEST))
        return odds, totals, highest


class ClusterModel(ABC):
    """What a fitted family of clusters answers about new rows."""

    dimensions: np.ndarray

    def __len__(self) -> int:
        return len(self.dimensions)

    @abstractmethod
    def discounted(self, factor: float) -> Self:
        """Return this model with every confidence multiplied by a factor."""

    @abstractmethod
    def assign(self, rows: np.ndarray) -> np.ndarray:
        """Return shape (n_rows, 2): the best cluster of each row, and the confidence in it."""

    @abstractmethod
    def memberships(self, rows: np.ndarray) -> np.ndarray:
        """Return shape (n_rows, n_clusters): the probability of each cluster."""

    @abstractmethod
    def confirm(
        self, rows: np.ndarray, labels: np.ndarray, support: np.ndarray, margin: float
    ) -> np.ndarray:
        """As `assign`, for rows to which a graph gave labels, or −1, with this support.

        A row moves only if its log likelihood gains ``margin`` for each column.
        """


Mixture = TypeVar("Mixture")


def settle(
    maximise: Callable[[Mixture, Any], Mixture],
    expect: Callable[[Mixture], Any],
    mixture: Mixture,
    claims: Claims,
    steps: int,
    least_gain: float,
) -> tuple[Mixture, Any]:
    """Take M and E steps from these claims, until a row's log likelihood hardly changes."""
    for _ in range(steps):
        mixture = maximise(mixture, claims)
        previous = claims.likelihood
        claims = expect(mixture)
        if abs(claims.likelihood - previous) < least_gain:
            break
    return mixture, claims
