"""The words and short phrases that set each cluster of texts apart, in any script."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from kronfw._base.context import Context
from kronfw._base.rows import sample_groups

Phrase = tuple[str, ...]
"""Words in a row or, in a script that has no spaces, characters with their marks."""

_PER_TEXT = 1_000  # characters that are read of one text
_LEAST_PER_CLUSTER = 5_000  # characters, however many clusters there are
_MOST_PER_CLUSTER = 100_000  # characters, however few there are
_IN_ALL = 1_000_000  # characters, which the clusters share
_MAX_WORDS = 3  # of a phrase
_MAX_CHARACTERS = 8  # of a phrase in a script that has no spaces
_PHRASE_BONUS = 1.5  # a phrase says more than its words, but is never more frequent
_FRAGMENT = 0.75  # if this share of a string's texts has it inside one longer string, it is a part
# Thai and Lao, Burmese, Khmer, and Japanese and Chinese.
_UNSPACED = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3005\u3040-\u9fff\U00020000-\U0003ffff"
_IS_UNSPACED = re.compile(f"[{_UNSPACED}]").match

# English function words. In other languages they rank low, being common in every cluster.
# scikit-learn's list will not do: it has "top", "amount", "bill" and "interest".
_FUNCTION_WORDS = frozenset(
    re.split(
        r"\s+",
        """a about after again all also am an and any are as at be because been before being but by
        can cannot could did do does doing each even for from get gets getting got had has have
        having he her here him his how i if in into is it its just like me might more most much must
        my need no not of on one only or other our please really she should so some still such than
        that the their them then there these they this those to too us very want was we were what
        when where which while who whom whose why will with would yet you your""",
    )
)
_PARTICLES = frozenset({"up", "down", "out", "off", "back", "over", "through"})  # as in "top up"


def distinctive_words(texts: np.ndarray, labels: np.ndarray, count: int) -> list[list[str]]:
    """Return up to ``count`` phrases for each cluster, the best first, with no overlap.

    They rank by p·log(p / q), where p is the share of the cluster's texts that have the phrase,
    and q is the mean of p over the clusters.
    """
    samples = _samples(texts, labels)
    pattern = _token_pattern(text for sample in samples for text in sample)
    shares = [_shares(sample, pattern) for sample in samples]
    totals: Counter[Phrase] = Counter()
    for own in shares:
        totals.update(own)
    return [_best(own, totals, len(shares), count) for own in shares]


def _samples(texts: np.ndarray, labels: np.ndarray) -> list[list[str]]:
    budget = np.clip(_IN_ALL // max(labels.max() + 1, 1), _LEAST_PER_CLUSTER, _MOST_PER_CLUSTER)
    samples = []
    for group in sample_groups(labels, budget // 10, Context(len(labels))):
        lengths = np.array([min(len(text), _PER_TEXT) for text in texts[group]], int)
        samples.append([_normalised(text) for text in texts[group[lengths.cumsum() <= budget]]])
    return samples


def _normalised(text: str) -> str:
    if len(text) > _PER_TEXT:  # end at a space, if one is near
        text = text[: max(text.rfind(" ", 0, _PER_TEXT), _PER_TEXT - 30)]
    return unicodedata.normalize("NFC", text).lower().replace("’", "'")


def _token_pattern(texts: Iterable[str]) -> re.Pattern[str]:
    """Match a word or an unspaced character as group 1, or else what ends a phrase."""
    # Python's \w lacks combining marks, such as the vowel signs of Indic scripts, and joiners.
    found = sorted(c for c in set().union(*texts) if unicodedata.category(c)[0] == "M")
    marks = "".join(found) + "\u200c\u200d"
    first = rf"[^\W\d_{_UNSPACED}]"
    word = rf"{first}(?:[^\W{_UNSPACED}]|[{marks}]|['-]{first})*"
    return re.compile(rf"((?=[^\W\d])[{_UNSPACED}][{marks}]*|{word})|\d[^\W{_UNSPACED}]*|[^ ]")


def _shares(texts: list[str], pattern: re.Pattern[str]) -> dict[Phrase, float]:
    """Return the share of these texts that has each candidate phrase."""
    counts = Counter(phrase for text in texts for phrase in set(_phrases(text, pattern)))
    # A saved model holds the names, so none may quote a single text.
    counted = {phrase: n for phrase, n in counts.items() if n > 1}
    fragments = {
        part
        for phrase, n in counted.items()
        if _IS_UNSPACED(phrase[0])
        for part in (phrase[1:], phrase[:-1])
        if n >= _FRAGMENT * counts[part]
    }
    return {phrase: n / len(texts) for phrase, n in counted.items() if phrase not in fragments}


def _phrases(text: str, pattern: re.Pattern[str]) -> Iterator[Phrase]:
    for run in _runs(text, pattern):
        if _IS_UNSPACED(run[0]):
            for length in range(2, _MAX_CHARACTERS + 1):
                yield from (run[i : i + length] for i in range(len(run) - length + 1))
            continue
        meaningful = [_is_meaningful(word) for word in run]
        for start, word in enumerate(run):
            if meaningful[start]:
                yield (word,)
            elif word != "not":
                continue
            for end in range(start + 1, min(start + _MAX_WORDS, len(run))):
                if meaningful[end] or (run[end] in _PARTICLES and meaningful[end - 1]):
                    yield run[start : end + 1]


def _runs(text: str, pattern: re.Pattern[str]) -> Iterator[Phrase]:
    """Split at punctuation and numbers, and where a script without spaces meets a space or word."""
    run: list[str] = []
    end = 0
    unspaced = False
    for match in pattern.finditer(text):
        token = match[1]
        was_unspaced = unspaced
        unspaced = bool(token and _IS_UNSPACED(token))
        follows_space = match.start() > end
        if run and (not token or unspaced != was_unspaced or (unspaced and follows_space)):
            yield tuple(run)
            run = []
        if token:
            run.append(token)
        end = match.end()
    if run:
        yield tuple(run)


def _is_meaningful(word: str) -> bool:
    stem = word.partition("'")[0]  # of "i'm" or "what's"
    grammatical = stem in _FUNCTION_WORDS or word in _PARTICLES or word.endswith("n't")
    return not grammatical and (len(word) > 1 or not word.isascii())


def _stem(word: str) -> str:
    """Crude, but enough to keep "charge" and "charged" out of one name."""
    return re.sub(r"(?<=...)(e|e?s|ed|ing)$", "", word)[:6]


def _best(own: dict[Phrase, float], totals: Counter[Phrase], n: int, count: int) -> list[str]:
    def score(phrase: Phrase) -> float:
        p = own[phrase]
        is_phrase = len(phrase) > 1 and not _IS_UNSPACED(phrase[0])
        # With one cluster p = q, and the factor 1.01 leaves the commonest phrases.
        return p * math.log(1.01 * p * n / totals[phrase]) * (_PHRASE_BONUS if is_phrase else 1)

    chosen: list[str] = []
    used: set[str] = set()
    for negated, _, phrase in sorted((-score(phrase), -len(phrase), phrase) for phrase in own):
        if len(chosen) == count or negated >= 0:
            break
        if _IS_UNSPACED(phrase[0]):
            text = "".join(phrase)
            parts = set(phrase)
            allowed_overlap = len(parts) // 3
        else:
            text = " ".join(phrase)
            words = "-".join(phrase).split("-")  # "top-up" is "top up"
            parts = {_stem(word) for word in words if _is_meaningful(word)}
            allowed_overlap = 0
        if len(parts & used) <= allowed_overlap:
            chosen.append(text)
            used |= parts
    return chosen
