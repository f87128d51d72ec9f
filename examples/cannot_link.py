"""Side information: rows from different batches cannot be neighbours."""

from dataclasses import dataclass

import numpy as np

import kronfw


@dataclass
class Apart(kronfw.Regularizer):
    """A ridge, with C held at 0 between rows whose groups differ."""

    groups: np.ndarray
    allowed: np.ndarray | bool = True

    def bind(self, block: kronfw.Block) -> "Apart":
        same = self.groups[block.row_ids, None] == self.groups[block.column_ids]
        return Apart(self.groups, same)

    def value(self, C: np.ndarray) -> float:
        return np.inf if np.where(self.allowed, 0, C).any() else float(np.sum(C**2))

    def prox(self, C: np.ndarray, step: float) -> np.ndarray:
        return self.allowed * C / (1 + 2 * step)


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 4)) @ rng.normal(size=(4, 20))  # all in one subspace
    groups = rng.integers(2, size=300)
    labels = kronfw.KrTRR(2, regularizer=Apart(groups), random_state=0).fit_predict(X)
    print("The labels are the groups:", len(set(zip(groups, labels, strict=True))) == 2)
