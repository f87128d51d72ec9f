"""Reads a model's file of any format, and checks that its arrays belong together."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from kronfw._base.context import Context
from kronfw._base.errors import InputError, PluginError
from kronfw._base.files import check_local
from kronfw._base.limits import check_array
from kronfw._fit.metric import Lift
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.regions import Regions
from kronfw._fit.mixtures.union import UnionOfSubspaces
from kronfw._fit.outliers import OutlierDetector, OutlierLimits
from kronfw._fit.preprocessing import Projection
from kronfw._fit.tree import Tree
from kronfw._framework.registry import registry
from kronfw._model.estimator import SubspaceClustering
from kronfw._model.levels import Levels
from kronfw._model.named_methods import NAMED_METHODS
from kronfw._model.preprocessing import Numbers, Preprocessor
from kronfw._model.preprocessing.missing import Imputer
from kronfw._model.saving.migration import migrated
from kronfw._model.saving.packing import (
    Arrays,
    unpack_features,
    unpack_fields,
)
from kronfw._model.state import State

# The prefix of each part's arrays in the file.
_PARTS: dict[str, Any] = {
    "filler": Imputer,
    "lift": Lift,
    "fence": OutlierLimits,
    "tree": Tree,
    "regions": Regions,
    "view_flats": Flats,
    "input_flats": Flats,
    "outlier_flats": Flats,
}


def load_model(path: str | Path) -> SubspaceClustering:
    """Read a file from `save_model`. It runs no code, and needs no plugin but its features'.

    Raises
    ------
    InputError
        If the file is missing, damaged, too large, or of a format that this version cannot read.
    """
    check_local(path)
    try:
        arrays = registry().find("reader", ".npz").value(Path(path).expanduser()).arrays
        if "header" not in arrays:
            raise InputError("it is not a kronfw model.")
        header = migrated(json.loads(arrays["header"].tobytes()), arrays)
        model = _rebuild(header, arrays)
        _try_out(model._state)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror or error}).") from error
    except Exception as error:  # a damaged file can fail in any way
        raise InputError(
            f"{path}: it is damaged, or not a kronfw model ({error!r:.200})."
        ) from error
    return model


def _rebuild(header: dict[str, Any], arrays: Arrays) -> SubspaceClustering:
    model = NAMED_METHODS.get(header["estimator"], SubspaceClustering)()
    settings = header["settings"]
    for key in ("n_clusters", "image_shape"):
        if isinstance(settings[key], list):  # JSON has no tuples
            settings[key] = tuple(settings[key])
    model.set_params(**{key: settings[key] for key in model.get_params() if key in settings})
    model._state = _state(header, arrays, type(model).__name__)
    _restore_attributes(model, header["fitted"], arrays)
    return model


def _restore_attributes(model: SubspaceClustering, fitted: dict[str, Any], arrays: Arrays) -> None:
    for name, value in (fitted | arrays).items():
        if re.fullmatch(r"[a-z]\w*_", name):
            setattr(model, name, value)
    model.count_scores_ = dict(model.count_scores_)
    model.factor_sizes_ = [(height, width) for height, width in model.factor_sizes_]
    if "factors.0" in arrays:
        model.factors_ = [arrays[f"factors.{i}"] for i in range(model.k_)]
    if hasattr(model, "exemplars_"):
        model.exemplars_ = [np.array(rows, np.int64) for rows in model.exemplars_]
    if hasattr(model, "feature_names_in_"):
        model._name_columns(list(model.feature_names_in_))


def _state(header: dict[str, Any], arrays: Arrays, owner: str) -> State:
    parts = {prefix: unpack_fields(cls, prefix, arrays) for prefix, cls in _PARTS.items()}
    intake = header["intake"]
    if intake["encoder"]:
        intake["encoder"] = unpack_features(intake["encoder"], arrays)
    preprocessor = Preprocessor(
        **intake,
        owner=owner,
        kept=arrays.get("intake.kept"),
        imputer=parts["filler"],
    )
    detector = None
    if parts["fence"]:
        screen = unpack_features(header["screen"], arrays)
        detector = OutlierDetector(screen, parts["fence"], parts["outlier_flats"])
    if header["flats_in"] == "input":
        clusters = parts["input_flats"]
    else:  # a sound file has exactly one of these
        [clusters] = filter(None, [parts["view_flats"], parts["regions"]])
    features = unpack_features(header["features"], arrays)
    return State(
        preprocessor=preprocessor,
        projection=Projection(features, parts["lift"], header["flats_in"]),
        clusters=clusters,
        detector=detector,
        flats_fill=header["flats_fill"],
        levels=parts["tree"] and Levels.of(parts["tree"]),
        subspaces=parts["input_flats"] and UnionOfSubspaces(parts["input_flats"]),
    )


def _try_out(state: State) -> None:
    """Label one point, so that arrays that do not belong together fail now and not later."""
    shape = 1, state.preprocessor.n_numbers
    check_array("one of its points", shape, 8)
    context = Context(1)
    numbers = Numbers(np.ones(shape), 0, np.zeros(1, bool), [])
    with np.errstate(all="ignore"):
        try:
            state.projection.points(np.ones(shape), context)
            _, confidence = state.assign(numbers, context)
        except PluginError as error:  # the fault is the file's, and not that of the features
            raise ValueError(error) from error
        results = [confidence]
        if state.subspaces:
            results.append(state.subspaces.distances(np.ones(shape)))
    if not all(np.isfinite(result).all() for result in results):
        raise ValueError("its arrays are not finite")
