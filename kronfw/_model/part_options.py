"""Lets a search vary ``affinity__q``, where the part is a dict, a name, or the method's own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

from sklearn.base import BaseEstimator

from kronfw._base.errors import InputError
from kronfw._framework.kinds import PARTS, part_options
from kronfw._framework.registry import registry


class PartOptionsMixin(BaseEstimator):
    """scikit-learn itself reaches only into parts that are instances."""

    method: str
    protocol: str

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the settings. With ``deep``, also the parts' options, as ``part__option``."""
        params: dict[str, Any] = super().get_params(deep)
        if not deep:
            return params
        for kind in PARTS:
            part = params.get(kind)
            if isinstance(part, Mapping):
                params |= {f"{kind}__{option}": value for option, value in part.items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Change settings, and the options of parts as ``part__option``."""
        settings = {}
        nested: dict[str, dict[str, Any]] = {kind: {} for kind in PARTS}
        for key, value in params.items():
            kind, separator, option = key.partition("__")
            if separator and kind in PARTS:
                nested[kind][option] = value
            else:
                settings[key] = value
        super().set_params(**settings)
        for kind, options in nested.items():
            if options:
                self._set_options(kind, options)
        return self

    def _set_options(self, kind: str, options: dict[str, Any]) -> None:
        part = getattr(self, kind)
        if hasattr(part, "set_params"):
            part.set_params(**options)
            return
        if part is None:
            part = registry().method(self.method, self.protocol)[kind]
        current = part_options(part)
        if not current:
            raise InputError(f"{kind} has no options to set; got {part!r}.")
        setattr(self, kind, current | options)  # a new dict, as clones may share the old one
