"""A short name for each cluster, from its known class and its traits."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

from kronfw._report.traits import Trait

Name = list[str]
"""Its parts, the most distinctive first."""

_PHRASES = 3  # in the name of a cluster of texts
_COLUMNS = 2  # in that of a cluster of a table's rows
_CHARACTERS = 40  # in each part of a name
_ADJECTIVES = {
    "length": ("long", "short"),
    "width": ("wide", "narrow"),
    "depth": ("deep", "shallow"),
    "height": ("tall", "short"),
    "mass": ("heavy", "light"),
    "weight": ("heavy", "light"),
}
_MEASURE = re.compile(rf"(.+ )?({'|'.join(_ADJECTIVES)})(?: [(\[]?(?:[mck]?[mg]|in|lbs?)[)\]]?)?")


def names_of(traits: Mapping[int, list[Trait]], model: Any) -> dict[int, Name]:
    """Name the clusters that have a trait or a known class. True labels play no part."""
    fitted_names = enumerate(getattr(model, "cluster_names_", ()))
    names = {cluster: name.split(", ") for cluster, name in fitted_names if name}
    names |= _from_traits(traits)
    for cluster, known in enumerate(getattr(model, "cluster_classes_", ())):
        if known is not None:
            rest = [part for part in names.get(cluster, []) if part != str(known)]
            names[cluster] = [str(known), *rest]
    return {cluster: [part[:_CHARACTERS] for part in name] for cluster, name in names.items()}


def _from_traits(traits: Mapping[int, list[Trait]]) -> dict[int, Name]:
    if not any(trait.direction for own in traits.values() for trait in own):
        return {i: [trait.name for trait in own[:_PHRASES]] for i, own in traits.items() if own}
    names = {i: list(map(_in_words, own[:_COLUMNS])) for i, own in traits.items()}
    # Clusters that would share a name get one more column, and then the values themselves.
    for describe, count in ((_in_words, _COLUMNS + 1), (_with_value, _COLUMNS)):
        uses = Counter(map(frozenset, names.values()))
        for i in [i for i, name in names.items() if uses[frozenset(name)] > 1]:
            names[i] = list(map(describe, traits[i][:count]))
    return {i: name or ["near the average"] for i, name in names.items()}


def _in_words(trait: Trait) -> str:
    """Return "long bill" for a high bill_length_mm, and "low income" for a low income."""
    if not trait.is_amount:
        return trait.name
    words = trait.name.replace("_", " ")
    measure = _MEASURE.fullmatch(words.lower().replace(".", " "))
    if not measure:
        return f"{trait.direction} {words}"
    thing, quantity = measure.groups(default="")
    high, low = _ADJECTIVES[quantity]
    adjective = low if trait.direction == "low" else high
    return f"{adjective} {thing}".strip()


def _with_value(trait: Trait) -> str:
    return f"{trait.name:.25} ≈ {trait.inside}"
