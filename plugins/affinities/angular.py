from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_scalar
from sklearn.utils.extmath import randomized_range_finder

import kronfw
from kronfw_plugins.svd import thin_svd
from kronfw_plugins.unformed import Unformed

_MIN_RANK = 128  # the SVD is cut off here, as a full one is cubic
_RANK_PER_CLUSTER = 10  # room for each subspace's dimensions
_PAIRS_PER_TASK = 8192


@dataclass
class Angular(kronfw.AffinityBuilder):
    """A power of the cosines between the rows of U·√S, for C = USVᵀ, as LRR uses.

    The SVD stops at rank 128, or 10 for each cluster if that is more. A sparse C gives a W with the
    pattern of C + Cᵀ, and a Kronecker product gives a Kronecker product. Only the latter keeps
    its diagonal.

    Parameters
    ----------
    power : float
        W = |cos|^power. A higher power cuts more of the weak links.
    """

    power: float = 4.0

    def __post_init__(self) -> None:
        check_scalar(self.power, "power", Real, min_val=0, max_val=100, include_boundaries="right")

    def build(self, C: Any, context: kronfw.Context) -> Any:
        if isinstance(C, kronfw.KroneckerProduct):  # SVDs, cosines and powers all go by factor
            return kronfw.KroneckerProduct(
                [self._all_pairs(F, context) for F in C.factors], C.order
            )
        if sparse.issparse(C):
            return self._linked_pairs(C, context)
        W = self._all_pairs(C.toarray() if isinstance(C, Unformed) else C, context)
        np.fill_diagonal(W, 0)  # a link to itself would make an outlying point a cluster
        return W

    def _all_pairs(self, C: np.ndarray, context: kronfw.Context) -> np.ndarray:
        M = _directions(C, context)
        W = M @ M.T
        return np.power(np.abs(W, out=W), self.power, out=W)

    def _linked_pairs(self, C: sparse.sparray, context: kronfw.Context) -> sparse.csr_array:
        M = _directions(C, context)
        W = sparse.coo_array(abs(C) + abs(C).T)

        def weigh(pairs: slice) -> None:
            cosines = np.einsum("ij,ij->i", M[W.row[pairs]], M[W.col[pairs]])
            W.data[pairs] = np.abs(cosines) ** self.power

        context.map_slices(weigh, W.nnz, _PAIRS_PER_TASK)
        W.data[W.row == W.col] = 0
        W.eliminate_zeros()
        return W.tocsr()


def _directions(C: Any, context: kronfw.Context) -> np.ndarray:
    """Return the unit rows of U·√S. A row that is zero but for rounding stays zero."""
    rank = max(_MIN_RANK, _RANK_PER_CLUSTER * context.expected_clusters)
    if min(C.shape) <= rank:
        U, s, _ = thin_svd(C.toarray() if sparse.issparse(C) else C)
    else:
        span = randomized_range_finder(C, size=rank, n_iter=2, random_state=context.seed)
        projected = (C.T @ span).astype(np.float64)
        rotation, squares, _ = thin_svd(projected.T @ projected)
        U = span @ rotation.astype(span.dtype)
        s = np.sqrt(squares).astype(span.dtype)
    M = U * np.sqrt(s)
    lengths = np.linalg.norm(M, axis=1, keepdims=True)
    return M / np.where(lengths > 100 * np.finfo(M.dtype).eps * lengths.max(), lengths, np.inf)
