"""Expands a sweep into jobs, and places each in the table: its setting, its data set and its λ."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override

from kronfw._base.errors import InputError
from kronfw._config.overrides import SetOptions, key_of, names_an_experiment, text_of
from kronfw._experiments.study import (
    SOURCE_KEYS,
    Plan,
    Sweep,
    data_word,
    is_data_key,
    lam_key_among,
)
from kronfw._experiments.tables.results import AUTOMATIC, is_automatic

_COMMAND_KEYS = ("table", "tracking", "experiment", "hydra", "sets")  # no set has its own


class _Combination(NamedTuple):
    overrides: list[str]
    data: str  # the name of its set


def plan_sweep(overrides: Sequence[str], sets: SetOptions, config_loader: Any = None) -> Sweep:
    """``config_loader`` is Hydra's, which knows the choices of a ``glob()``."""
    parser = OverridesParser.create(config_loader)
    parsed = {override.key_or_group: override for override in parser.parse_overrides([*overrides])}
    keys = [key for key, override in parsed.items() if override.is_sweep_override()]
    _check_keys_of_sets(sets, keys)
    data_keys = list(filter(is_data_key, keys))
    combinations = _on_every_set(parsed, data_keys, sets)

    has_table = "table" in parsed and parsed["table"].value() is not None
    compares = not names_an_experiment(overrides) and bool(data_keys or sets or has_table)
    lam_key = lam_key_among(keys)
    if compares and lam_key:
        combinations += _with_automatic_lam(combinations, lam_key)
    plans = []
    for shared, name in combinations:
        values = _values(shared)
        varied = {key: values[key] for key in keys if key in values}
        plans.append(Plan(_replaced(shared, sets.get(name, [])), varied, name))
    return Sweep(keys, plans, compares)


def _on_every_set(
    parsed: Mapping[str, Override], data_keys: Sequence[str], sets: SetOptions
) -> list[_Combination]:
    """Combine the swept values on the command's own data, then on each set that is added."""
    added = [name for name, own in sets.items() if _has_source(own)]
    combinations: list[_Combination] = []
    if data_keys or not added or any(key in parsed for key in SOURCE_KEYS):
        jobs = _expand(parsed)
        combinations += map(_Combination, jobs, _set_names(jobs, data_keys))
    _check_names_of_sets(sets, list(dict.fromkeys(name for _, name in combinations)), added)
    for name in added:
        dropped = {*data_keys, *SOURCE_KEYS}
        # One that gives only data.path keeps a shared data=file.
        if "data" not in data_keys and {"input", "data"}.isdisjoint(map(key_of, sets[name])):
            dropped.remove("data")
        kept = {key: override for key, override in parsed.items() if key not in dropped}
        combinations += [_Combination(job, name) for job in _expand(kept)]
    return combinations


def _expand(parsed: Mapping[str, Override]) -> list[list[str]]:
    return [list(job) for job in product(*map(_choices, parsed.values()))]


def _choices(override: Override) -> list[str]:
    key = override.get_key_element()
    if not override.is_sweep_override():
        return [f"{key}={override.get_value_element_as_str()}"]
    if not override.is_discrete_sweep():
        raise InputError(f"Cannot sweep {key} over an interval. List its values, or use range().")
    return [f"{key}={value}" for value in override.sweep_string_iterator()]


def _has_source(overrides: Sequence[str]) -> bool:
    return any(key_of(override) in SOURCE_KEYS for override in overrides)


def _values(overrides: Sequence[str]) -> dict[str, str]:
    return {key_of(override): text_of(override) for override in overrides}


def _replaced(overrides: Sequence[str], own: Sequence[str]) -> list[str]:
    replaced = set(map(key_of, own))
    return [*(override for override in overrides if key_of(override) not in replaced), *own]


def _check_keys_of_sets(sets: SetOptions, swept: Sequence[str]) -> None:
    for name, own in sets.items():
        for key in map(key_of, own):
            if key in swept and not (is_data_key(key) and _has_source(own)):
                raise InputError(f"sets.{name}= cannot set {key}, which is swept.")
            if key.partition(".")[0].partition("/")[0] in _COMMAND_KEYS:
                raise InputError(f"sets.{name}= cannot set {key}, which holds for the whole sweep.")


def _check_names_of_sets(sets: SetOptions, swept: Sequence[str], added: Sequence[str]) -> None:
    names = [*swept, *added]
    for name in sets:
        if name not in names:
            raise InputError(
                f"sets.{name}= names none of the sets {', '.join(names)}. "
                "To add a set, give its input= or data= among its keys."
            )
    for name in added:
        if name in swept:
            raise InputError(f"sets.{name}= adds a set, and the sweep has one of that name.")


def _set_names(jobs: Sequence[Sequence[str]], data_keys: Sequence[str]) -> list[str]:
    """Name each job's data by a file's stem, or by its whole path if two stems are alike."""
    values = list(map(_values, jobs))
    short = [_set_name(job, data_keys, by_stem=True) for job in values]
    whole = [_set_name(job, data_keys, by_stem=False) for job in values]
    return short if len(set(short)) == len(set(whole)) else whole


def _set_name(values: Mapping[str, str], data_keys: Sequence[str], *, by_stem: bool) -> str:
    source = next((key for key in ("input", "data.path") if key in values), "data")
    words = []
    for key in data_keys or [source]:
        value = values.get(key, "synthetic")
        if key not in SOURCE_KEYS:
            value = data_word(key, value)
        elif by_stem:
            value = Path(value.removesuffix(".gz")).stem or value
        words.append(value)
    return " ".join(words)


def _with_automatic_lam(combinations: Sequence[_Combination], key: str) -> list[_Combination]:
    """Return the combinations that a grid without the automatic λ lacks."""
    values = [_values(overrides)[key] for overrides, _ in combinations]
    if any(is_automatic(key, value) for value in values):
        return []
    automatic = f"{key}={AUTOMATIC[key]}"
    lacking = []
    for (overrides, name), value in zip(combinations, values, strict=True):
        if value == values[0]:
            changed = [automatic if key_of(item) == key else item for item in overrides]
            lacking.append(_Combination(changed, name))
    return lacking
