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
        for kind in PARTS if deep else ():
            if isinstance(part := params.get(kind), Mapping):
                params |= {f"{kind}__{option}": value for option, value in part.items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Change settings, and the options of parts as ``part__option``."""
        nested = [key for key in params if "__" in key and key.partition("__")[0] in PARTS]
        super().set_params(**{key: value for key, value in params.items() if key not in nested})
        for kind in PARTS:
            prefix = f"{kind}__"
            if own := {k.removeprefix(prefix): params[k] for k in nested if k.startswith(prefix)}:
                self._set_options(kind, own)
        return self

    def _set_options(self, kind: str, options: dict[str, Any]) -> None:
        part = getattr(self, kind)
        if hasattr(part, "set_params"):
            part.set_params(**options)
            return
        if part is None:
            part = registry().method(self.method, self.protocol)[kind]
        if not (current := part_options(part)):
            raise InputError(f"{kind} has no options to set; got {part!r}.")
        setattr(self, kind, current | options)  # a new dict, as clones may share the old one
