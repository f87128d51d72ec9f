"""Writes a model's file, always in the current format."""

from __future__ import annotations

import json
from collections.abc import MutableSequence
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from kronfw._base.context import Context
from kronfw._base.files import atomic
from kronfw._base.ownership import MODEL, replacing
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.regions import Regions
from kronfw._framework.kinds import PARTS
from kronfw._framework.registry import registry
from kronfw._framework.settings import thread_count
from kronfw._model.attributes import COMPUTED_ON_USE
from kronfw._model.estimator import SubspaceClustering
from kronfw._model.preprocessing import Preprocessor
from kronfw._model.saving.migration import FORMAT
from kronfw._model.saving.packing import (
    Arrays,
    pack_features,
    pack_fields,
)
from kronfw._model.state import State


def save_model(model: SubspaceClustering, path: str | Path) -> None:
    """Write a fitted estimator to a file, whole or not at all, and without pickle.

    The file holds what new rows and ``labels_at`` need, the settings, and the fitted attributes
    other than ``representation_``, ``affinity_matrix_`` and ``embedding_``.

    Raises
    ------
    InputError
        If the file cannot be written, or the model's ``features`` cannot be saved without pickle.
    """
    check_is_fitted(model)
    state = model._state
    state.finish(Context(1, n_jobs=thread_count(model.n_jobs)))
    arrays: Arrays = {}
    header: dict[str, Any] = {
        "format": FORMAT,
        "kronfw": metadata.version("kronfw"),
        "estimator": type(model).__name__,
        "settings": portable_settings(model),
        "features": pack_features(state.projection.features, "features", arrays),
        "flats_in": state.projection.flats_in,
        "flats_fill": state.flats_fill,
        "fitted": _pack_attributes(model, arrays),
        "intake": _pack_preprocessor(state.preprocessor, arrays),
    }
    if state.detector is not None:
        header["screen"] = pack_features(state.detector.features, "screen", arrays)
    for prefix, part in _parts(state).items():
        if part is not None:
            arrays |= pack_fields(part, prefix)
    text = json.dumps(header, default=_for_json)
    arrays["header"] = np.frombuffer(text.encode(), np.uint8)
    with replacing(path, MODEL), atomic(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


def portable_settings(model: SubspaceClustering) -> dict[str, Any]:
    """Return the settings, with each installed part as its name and options."""
    return {key: _setting(key, value) for key, value in model._settings().items()}


def _setting(key: str, value: Any) -> Any:
    if key in PARTS:
        spec = registry().spec_of(key, value)
        if spec is not None:
            return spec
    if isinstance(value, MutableSequence):  # such as Hydra's ListConfig
        return list(value)
    return None if isinstance(value, np.random.RandomState) else value


def _pack_attributes(model: SubspaceClustering, arrays: Arrays) -> dict[str, Any]:
    """Add the fitted attributes that are arrays to ``arrays``, and return the others."""
    # The large attributes are properties, and so are not among these.
    fitted = {name: value for name, value in vars(model).items() if name.endswith("_")}
    for name in COMPUTED_ON_USE:
        if hasattr(model, name):
            fitted[name] = getattr(model, name)
    fitted["count_scores_"] = list(model.count_scores_.items())  # JSON's keys are text
    for i, factor in enumerate(fitted.pop("factors_", [])):
        arrays[f"factors.{i}"] = factor
    for name, value in fitted.items():
        if isinstance(value, np.ndarray) and value.dtype != object:
            arrays[name] = value
    return {name: value for name, value in fitted.items() if name not in arrays}


def _pack_preprocessor(preprocessor: Preprocessor, arrays: Arrays) -> dict[str, Any]:
    if preprocessor.kept is not None:
        arrays["intake.kept"] = preprocessor.kept
    encoder = preprocessor.encoder and pack_features(preprocessor.encoder, "encoder", arrays)
    keys = "kind", "width", "columns", "n_numbers", "n_encoded"
    return {key: getattr(preprocessor, key) for key in keys} | {"encoder": encoder}


def _parts(state: State) -> dict[str, Any]:
    """Return the dataclasses of arrays, by their prefixes in the file. Most may be None."""
    detector = state.detector
    clusters = state.clusters
    are_view_flats = isinstance(clusters, Flats) and not state.projection.reads_input
    return {
        "filler": state.preprocessor.fit_imputer(),
        "lift": state.projection.lift,
        "fence": detector and detector.limits,
        "tree": state.levels and state.levels.tree,
        "regions": clusters if isinstance(clusters, Regions) else None,
        "view_flats": clusters if are_view_flats else None,
        "input_flats": state.subspaces and state.union.flats,
        "outlier_flats": detector and detector.flats,
    }


def _for_json(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)
