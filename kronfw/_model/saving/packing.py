"""Fitted objects as JSON and arrays, which is how they are saved without pickle."""

from __future__ import annotations

from dataclasses import MISSING, fields, is_dataclass
from typing import Any, get_type_hints

import numpy as np

from kronfw._base.errors import InputError
from kronfw._framework.parts.features import Features, unwrapped
from kronfw._framework.registry import registry

Arrays = dict[str, Any]


def pack_features(features: Features, key: str, arrays: Arrays) -> dict[str, Any]:
    """Describe fitted features for the header, and add their arrays to ``arrays``."""
    entry = registry().entry_of("features", features)
    advice = "Transform the data first, and fit with features='none' or 'unit'."
    if entry is None:
        raise InputError(
            "A model with your own transformer as features= cannot be saved without pickle. "
            f"Offer its class in a plugin's kronfw_features. Or: {advice}"
        )
    state = {}
    for name, value in vars(unwrapped(features)).items():
        try:
            state[name] = _pack(value, f"{key}.{name}", arrays)
        except TypeError as error:
            raise InputError(
                f"A model with features={entry.name} cannot be saved without pickle: its attribute "
                f"{name} holds a {error}, and not only arrays, numbers and text. {advice}"
            ) from None
    return {"name": entry.name, "package": entry.package, "state": state}


def unpack_features(packed: dict[str, Any], arrays: Arrays) -> Features:
    if packed["name"] not in registry().entries["features"]:
        raise InputError(f"it needs features={packed['name']}. Install {packed['package']}.")
    cls = registry().find("features", packed["name"]).value
    part = cls.__new__(cls)
    vars(part).update({name: _unpack(value, arrays) for name, value in packed["state"].items()})
    return registry().create("features", part)


def pack_fields(part: Any, prefix: str) -> Arrays:
    """Return the fields of a dataclass of arrays, and those of any dataclass among them."""
    arrays: Arrays = {}
    for field in fields(part):
        key = f"{prefix}.{field.name}"
        value = getattr(part, field.name)
        if is_dataclass(value):
            arrays |= pack_fields(value, key)
        elif value is not None:
            arrays[key] = value
    return arrays


def unpack_fields(cls: Any, prefix: str, arrays: Arrays) -> Any:
    """Return None if the file has no such part. A field with a default may be left out."""
    if not any(name.startswith(f"{prefix}.") for name in arrays):
        return None
    types = get_type_hints(cls)
    found = {}
    for field in fields(cls):
        key = f"{prefix}.{field.name}"
        if is_dataclass(types[field.name]):
            found[field.name] = unpack_fields(types[field.name], key, arrays)
        elif field.default is MISSING or key in arrays:
            value = arrays[key]
            found[field.name] = value if np.ndim(value) else np.asarray(value).item()
    return cls(**found)


def _pack(value: Any, key: str, arrays: Arrays) -> Any:
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        arrays[key] = value
        return {"scalar" if isinstance(value, np.generic) else "array": key}
    if value is None or type(value) in (bool, int, float, str):
        return value
    if type(value) is dict:
        return {"dict": _pack(list(value.items()), key, arrays)}
    if type(value) in (list, tuple):
        items = [_pack(item, f"{key}.{i}", arrays) for i, item in enumerate(value)]
        return items if type(value) is list else {"tuple": items}
    raise TypeError(type(value).__name__)


def _unpack(packed: Any, arrays: Arrays) -> Any:
    match packed:
        case list():
            return [_unpack(item, arrays) for item in packed]
        case {"array": key}:
            return arrays[key]
        case {"scalar": key}:
            return arrays[key][()]
        case {"tuple": items}:
            return tuple(_unpack(items, arrays))
        case {"dict": items}:
            return dict(_unpack(items, arrays))
    return packed
