"""A fitted model as a .npz file: plain arrays, and a JSON header with the format's version."""

from __future__ import annotations

import json
from dataclasses import fields
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from kronfw import _named_methods
from kronfw._clusters.subspaces import Subspaces
from kronfw._context import Context
from kronfw._data import ReadOptions, atomic
from kronfw._data.limits import check_array
from kronfw._data.options import Request
from kronfw._data.readers import npy
from kronfw._errors import InputError
from kronfw._estimator import SubspaceClustering
from kronfw._features import FEATURES
from kronfw._registry import KINDS, registry

FORMAT = 1


def save_model(model: SubspaceClustering, path: str | Path) -> None:
    """Write a fitted estimator to a file, whole or not at all, and without pickle.

    The file holds what ``predict`` needs, the settings, and the fitted attributes other than
    ``representation_``, ``affinity_matrix_``, ``embedding_`` and ``factors_``.

    Raises
    ------
    InputError
        If the file cannot be written, or the model's ``features`` is a transformer of your own.
    """
    check_is_fitted(model)
    features, subspaces = model._features, model._subspaces
    names = {cls: name for name, cls in FEATURES.items()}
    if type(features) not in names:
        raise InputError(
            "A model with your own transformer as features= cannot be saved without pickle. "
            "Transform the data first, and fit with features='none' or 'unit'."
        )
    # The large attributes are properties, and so are not among these.
    fitted = {name: value for name, value in vars(model).items() if name.endswith("_")}
    arrays: dict[str, Any] = {
        name: value
        for name, value in fitted.items()
        if isinstance(value, np.ndarray) and value.dtype != object
    }
    header: dict[str, Any] = {
        "format": FORMAT,
        "kronfw": metadata.version("kronfw"),
        "estimator": type(model).__name__,
        "settings": {key: _setting(key, value) for key, value in model._settings().items()},
        "features": names[type(features)],
        "feature_options": _fields(features),
        "feature_shapes": [features.image_shape, features.sample_shape],
        "fitted": {name: value for name, value in fitted.items() if name not in arrays},
    }
    header["fitted"]["count_scores_"] = list(model.count_scores_.items())  # JSON's keys are text
    arrays |= {f"subspaces.{name}": array for name, array in _fields(subspaces).items()}
    if features.axes is not None:
        arrays["axes"] = features.axes
    arrays["header"] = np.frombuffer(json.dumps(header, default=_plain).encode(), np.uint8)
    with atomic(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


def load_model(path: str | Path) -> SubspaceClustering:
    """Read a file from `save_model`. It runs no code, and needs none of the fit's plugins.

    Raises
    ------
    InputError
        If the file is missing, damaged, too large, or of a format that this version cannot read.
    """
    try:
        arrays = npy.load(Path(path).expanduser(), Request(None, None, ReadOptions())).arrays
        if "header" not in arrays:
            raise InputError("it is not a kronfw model.")
        header = json.loads(arrays["header"].tobytes())
        if header["format"] != FORMAT:
            raise InputError(f"it has format {header['format']}, and this kronfw reads {FORMAT}.")
        model = _rebuild(header, arrays)
        _try_out(model)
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
    named = {cls.__name__: cls for cls in _named_methods._NamedMethod.__subclasses__()}
    model = named.get(header["estimator"], SubspaceClustering)()
    model.set_params(**{key: settings[key] for key in model.get_params() if key in settings})

    features = FEATURES[header["features"]](**header["feature_options"])
    features.image_shape, features.sample_shape = map(_shape, header["feature_shapes"])
    features.axes = arrays.get("axes")
    model._features = features
    model._subspaces = Subspaces(
        **{f.name: arrays[f"subspaces.{f.name}"] for f in fields(Subspaces)}
    )
    for name, value in (header["fitted"] | arrays).items():
        if name.endswith("_") and not name.startswith("_"):
            setattr(model, name, value)
    model.count_scores_ = dict(model.count_scores_)
    model.factor_sizes_ = [tuple(size) for size in model.factor_sizes_]
    if hasattr(model, "feature_names_in_"):
        model.feature_names_in_ = np.array(model.feature_names_in_, dtype=object)
    return model


def _try_out(model: SubspaceClustering) -> None:
    """Label one point, so that arrays that do not belong together fail now and not later."""
    shape, context = (1, model.n_features_in_), Context(1)
    check_array("one of its points", shape, 8)
    point = sparse.csr_array(([1.0], ([0], [0])), shape)
    with np.errstate(all="ignore"):
        _, confidence = model._subspaces.assign(model._features.transform(point, context), context)
    if not np.isfinite(confidence).all():
        raise ValueError("its arrays are not finite")


def _setting(key: str, value: Any) -> Any:
    """Describe an installed part by its name and options. JSON holds no objects."""
    if key in KINDS:
        for entry in registry().entries[key].values():
            if entry.cls is type(value):
                kept = [option for option in entry.options if hasattr(value, option)]
                return {"name": entry.name} | {option: getattr(value, option) for option in kept}
    return None if isinstance(value, np.random.RandomState) else value


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else repr(value)


def _fields(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(instance)}


def _shape(sides: list[int] | None) -> tuple[int, int] | None:
    return None if sides is None else (sides[0], sides[1])
