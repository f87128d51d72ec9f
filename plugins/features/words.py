"""Word counts, the features for texts that need no download."""

from __future__ import annotations

import re
import unicodedata
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

import kronfw

_MOST_WORDS = 20_000  # each axis has a weight for every word
_LEAST_COLUMNS = 200  # with fewer, the rows would be taken for a table and not for counts
# In scripts that have no spaces, each pair of characters stands for a word.
_UNSPACED = r"\u0e00-\u0e7f\u3040-\u9fff"
_WORD = re.compile(rf"(?=([{_UNSPACED}]{{2}}))|([^\W{_UNSPACED}]{{2,}})")


@dataclass
class Tfidf(kronfw.Features):
    """Counts of the words that are in two texts or more, which the views weight by tf-idf."""

    takes = "texts"

    def fit(self, X: Any, context: kronfw.Context) -> None:
        try:
            counter = _counter(min_df=2, max_features=_MOST_WORDS).fit(X)
        except ValueError as error:
            raise kronfw.InputError("The texts have no words in common.") from error
        self.words_ = " ".join(counter.get_feature_names_out())
        self.summary_ = f"counts of {len(counter.vocabulary_):,} words"

    def transform(self, X: Any) -> Any:
        counts = _counter(vocabulary=self.words_.split(" ")).transform(X)
        counts.resize(len(X), max(counts.shape[1], _LEAST_COLUMNS))
        return counts


def in_place_of_sentences() -> Tfidf:
    warnings.warn(
        "These texts are clustered by their words (features=tfidf). A pretrained model does far "
        "better on short ones: in kronfw's checkout, run pip install '.[pretrained]'",
        kronfw.ClusteringWarning,
        stacklevel=2,
    )
    return Tfidf()


def _counter(**options: Any) -> Any:
    from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS, CountVectorizer

    def words(text: str) -> list[str]:
        found = _WORD.findall(unicodedata.normalize("NFKC", text).casefold())
        return [pair or word for pair, word in found if word not in ENGLISH_STOP_WORDS]

    return CountVectorizer(analyzer=words, dtype=np.float32, **options)
