"""A fitted model as a .npz file: plain arrays, and a JSON header with the format's version."""

from __future__ import annotations

import json
import re
from collections.abc import MutableSequence
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from kronfw._base.context import Context
from kronfw._base.errors import InputError, PluginError
from kronfw._base.files import atomic, check_local
from kronfw._base.limits import check_array
from kronfw._base.ownership import MODEL, replacing
from kronfw._fit.metric import Lift
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.regions import Regions
from kronfw._fit.mixtures.union import Union
from kronfw._fit.outliers import OutlierDetector, OutlierLimits
from kronfw._fit.preprocessing import Projection
from kronfw._fit.tree import Tree
from kronfw._framework.kinds import PARTS
from kronfw._framework.registry import registry
from kronfw._model import named_methods
from kronfw._model.estimator import ASSESSED, SubspaceClustering
from kronfw._model.levels import Levels
from kronfw._model.migration import FORMAT, migrated
from kronfw._model.packing import pack_features, pack_fields, unpack_features, unpack_fields
from kronfw._model.preprocessing import Numbers, Preprocessor
from kronfw._model.preprocessing.missing import Imputer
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
    # The large attributes are properties, and so are not among these.
    fitted = {name: value for name, value in vars(model).items() if name.endswith("_")}
    for name in ("eigenvalues_", *ASSESSED):  # these may be computed only now
        if hasattr(model, name):
            fitted[name] = getattr(model, name)
    arrays: dict[str, Any] = {
        name: value
        for name, value in fitted.items()
        if isinstance(value, np.ndarray) and value.dtype != object
    }
    arrays |= {f"factors.{i}": factor for i, factor in enumerate(fitted.pop("factors_", []))}
    header: dict[str, Any] = {
        "format": FORMAT,
        "kronfw": metadata.version("kronfw"),
        "estimator": type(model).__name__,
        "settings": plain_settings(model),
        "features": pack_features(state.projection.features, "features", arrays),
        "flats_in": state.projection.flats_in,
        "flats_fill": state.flats_fill,
        "fitted": {name: value for name, value in fitted.items() if name not in arrays},
    }
    header["fitted"]["count_scores_"] = list(model.count_scores_.items())  # JSON's keys are text
    header["intake"] = _pack_preprocessor(state.preprocessor, arrays)
    if state.detector is not None:
        header["screen"] = pack_features(state.detector.features, "screen", arrays)
    for prefix, part in _parts(state).items():
        if part is not None:
            arrays |= pack_fields(part, prefix)
    arrays["header"] = np.frombuffer(json.dumps(header, default=_plain).encode(), np.uint8)
    with replacing(path, MODEL), atomic(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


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


def _rebuild(header: dict[str, Any], arrays: dict[str, Any]) -> SubspaceClustering:
    settings = header["settings"] | {"image_shape": _shape(header["settings"]["image_shape"])}
    if isinstance(settings["n_clusters"], list):
        settings["n_clusters"] = tuple(settings["n_clusters"])
    named = {cls.__name__: cls for cls in named_methods._NamedMethod.__subclasses__()}
    model = named.get(header["estimator"], SubspaceClustering)()
    model.set_params(**{key: settings[key] for key in model.get_params() if key in settings})

    model._state = _state(header, arrays, type(model).__name__)
    for name, value in (header["fitted"] | arrays).items():
        if re.fullmatch(r"[a-z]\w*_", name):
            setattr(model, name, value)
    model.count_scores_ = dict(model.count_scores_)
    model.factor_sizes_ = [tuple(size) for size in model.factor_sizes_]
    if "factors.0" in arrays:
        model.factors_ = [arrays[f"factors.{i}"] for i in range(model.k_)]
    if hasattr(model, "exemplars_"):
        model.exemplars_ = [np.array(rows, np.int64) for rows in model.exemplars_]
    if hasattr(model, "feature_names_in_"):
        model._name_columns(model.feature_names_in_)
    return model


def _pack_preprocessor(preprocessor: Preprocessor, arrays: dict[str, Any]) -> dict[str, Any]:
    if preprocessor.kept is not None:
        arrays["intake.kept"] = preprocessor.kept
    encoder = preprocessor.encoder and pack_features(preprocessor.encoder, "encoder", arrays)
    keys = "kind", "width", "columns", "n_numbers", "n_encoded"
    return {key: getattr(preprocessor, key) for key in keys} | {"encoder": encoder}


def _parts(state: State) -> dict[str, Any]:
    detector, clusters = state.detector, state.clusters
    is_own = isinstance(clusters, Flats) and not state.projection.reads_input
    return {
        "filler": state.preprocessor.fit_imputer(),
        "lift": state.projection.lift,
        "fence": detector and detector.limits,
        "tree": state.levels and state.levels.tree,
        "regions": clusters if isinstance(clusters, Regions) else None,
        "view_flats": clusters if is_own else None,
        "input_flats": state.subspaces and state.union.flats,
        "outlier_flats": detector and detector.flats,
    }


def _state(header: dict[str, Any], arrays: dict[str, Any], owner: str) -> State:
    parts = {prefix: unpack_fields(cls, prefix, arrays) for prefix, cls in _PARTS.items()}
    intake, detector = header["intake"], None
    intake["encoder"] = intake["encoder"] and unpack_features(intake["encoder"], arrays)
    preprocessor = Preprocessor(
        **intake,
        owner=owner,
        kept=arrays.get("intake.kept"),
        imputer=parts["filler"],
    )
    if parts["fence"]:
        screen = unpack_features(header["screen"], arrays)
        detector = OutlierDetector(screen, parts["fence"], parts["outlier_flats"])
    flats_in = header["flats_in"]
    [clusters] = (
        [parts["input_flats"]]
        if flats_in == "input"
        else filter(None, [parts["view_flats"], parts["regions"]])
    )
    return State(
        preprocessor=preprocessor,
        projection=Projection(unpack_features(header["features"], arrays), parts["lift"], flats_in),
        clusters=clusters,
        detector=detector,
        flats_fill=header["flats_fill"],
        levels=parts["tree"] and Levels.of(parts["tree"]),
        subspaces=parts["input_flats"] and Union(parts["input_flats"]),
    )


def _try_out(state: State) -> None:
    """Label one point, so that arrays that do not belong together fail now and not later."""
    shape, context = (1, state.preprocessor.n_numbers), Context(1)
    check_array("one of its points", shape, 8)
    with np.errstate(all="ignore"):
        try:
            state.projection.points(np.ones(shape), context)
            values = [state.assign(Numbers(np.ones(shape), 0, np.zeros(1, bool), []), context)[1]]
        except PluginError as error:
            raise ValueError(error) from error
        if state.subspaces:
            values.append(state.subspaces.distances(np.ones(shape)))
    if not all(np.isfinite(some).all() for some in values):
        raise ValueError("its arrays are not finite")


def plain_settings(model: SubspaceClustering) -> dict[str, Any]:
    return {key: _setting(key, value) for key, value in model._settings().items()}


def _setting(key: str, value: Any) -> Any:
    """Describe an installed part by its name and options. JSON holds no objects."""
    if key in PARTS and (spec := registry().spec_of(key, value)):
        return spec
    if isinstance(value, MutableSequence):  # such as Hydra's ListConfig
        return list(value)
    return None if isinstance(value, np.random.RandomState) else value


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)


def _shape(sides: list[int] | None) -> tuple[int, int] | None:
    return None if sides is None else (sides[0], sides[1])
