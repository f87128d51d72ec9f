"""Word counts, the features for texts that need no download."""

from __future__ import annotations

import re
import unicodedata
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

import kronfw

_MAX_WORDS = 20_000  # each principal axis has a weight for every word
_MIN_COLUMNS = 200  # with fewer, the rows would be taken for a table and not for counts
_RECIPE = 2  # the version of `_word_pattern` that a new fit uses


@dataclass
class Tfidf(kronfw.Features):
    """Counts of the words that are in two texts or more, which the views weight by tf-idf."""

    takes = "texts"
    recipe_ = 1  # for a saved model that records no version

    def fit(self, X: Any, context: kronfw.Context) -> None:
        self.recipe_ = _RECIPE
        try:
            counter = _counter(self.recipe_, min_df=2, max_features=_MAX_WORDS).fit(X)
        except ValueError as error:
            raise kronfw.InputError("The texts have no words in common.") from error
        self.words_ = " ".join(counter.get_feature_names_out())
        self.summary_ = f"counts of {len(counter.vocabulary_):,} words"

    def transform(self, X: Any) -> Any:
        counts = _counter(self.recipe_, vocabulary=self.words_.split(" ")).transform(X)
        counts.resize(len(X), max(counts.shape[1], _MIN_COLUMNS))
        return counts


def in_place_of_sentences() -> Tfidf:
    warnings.warn(
        "These texts are clustered by their words (features=tfidf). A pretrained model does far "
        "better on short ones: in kronfw's checkout, run pip install '.[pretrained]'",
        kronfw.ClusteringWarning,
        stacklevel=2,
    )
    return Tfidf()


@cache
def _word_pattern(recipe: int) -> re.Pattern[str]:
    """Match a word, or each pair of characters in a script that has no spaces."""
    unspaced = r"\u0e00-\u0e7f\u3040-\u9fff"  # Thai, Japanese and Chinese
    if recipe == 1:
        return re.compile(rf"(?=([{unspaced}]{{2}}))|([^\W{unspaced}]{{2,}})")
    unspaced += r"\u0e80-\u0eff\u1000-\u109f\u1780-\u17ff"  # Lao, Burmese and Khmer
    # Python's \w lacks combining marks, such as the vowel signs of Indic scripts, and joiners.
    marks = "".join(c for c in map(chr, range(0x20000)) if unicodedata.category(c)[0] == "M")
    letter = rf"[^\W{unspaced}]"
    return re.compile(rf"(?=([{unspaced}]{{2}}))|({letter}(?:{letter}|[{marks}\u200c\u200d])+)")


def _counter(recipe: int, **options: Any) -> Any:
    from sklearn.feature_extraction.text import ENGLISH_STOP_WORDS, CountVectorizer

    def words(text: str) -> list[str]:
        found = _word_pattern(recipe).findall(unicodedata.normalize("NFKC", text).casefold())
        return [pair or word for pair, word in found if word not in ENGLISH_STOP_WORDS]

    return CountVectorizer(analyzer=words, dtype=np.float32, **options)
