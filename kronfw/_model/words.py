"""The words that set each cluster of texts apart."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from sklearn.feature_extraction.text import CountVectorizer

from kronfw._base.context import Context
from kronfw._base.rows import sample_groups

_TEXTS_PER_CLUSTER = 1_000  # enough to find its commonest words


def distinctive_words(texts: np.ndarray, labels: np.ndarray, count: int) -> list[list[str]]:
    """Rank words by p·log(p / q): their share of a cluster's texts, against all clusters' mean."""
    groups = sample_groups(labels, _TEXTS_PER_CLUSTER, Context(len(labels)))
    sizes = np.array([len(group) for group in groups])
    counter = CountVectorizer(binary=True, stop_words="english", token_pattern=r"[^\W\d_]\w+")
    try:
        holds = counter.fit_transform(texts[np.concatenate(groups)])
    except ValueError:  # there are no words
        return [[] for _ in groups]
    means = sparse.csr_array(
        (np.repeat(1 / sizes, sizes), range(sizes.sum()), np.r_[0, sizes.cumsum()])
    )
    shares, words = means @ holds, counter.get_feature_names_out()
    usual, found = np.ravel(shares.mean(axis=0)), []
    for row in (shares[[i]] for i in range(len(groups))):
        scores = row.data * np.log(1.01 * row.data / usual[row.indices])
        best = np.lexsort((row.indices, -scores))[:count]
        found.append([str(word) for word in words[row.indices[best[scores[best] > 0]]]])
    return found
