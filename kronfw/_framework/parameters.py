"""scikit-learn's parameter protocol for parts, so that a search can vary ``regularizer__p``."""

from __future__ import annotations

import copy
import inspect
from typing import Any, Self

from kronfw._base.errors import InputError


class HasParameters:
    """The parameters are the constructor's arguments, read from attributes of the same names."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the options. With ``deep``, also those of nested parts, as ``option__inner``."""
        options = {name: getattr(self, name) for name in _names(self) if hasattr(self, name)}
        for name, value in list(options.items()):
            if deep and hasattr(value, "get_params") and not isinstance(value, type):
                options |= {f"{name}__{key}": item for key, item in value.get_params().items()}
        return options

    def set_params(self, **changes: Any) -> Self:
        """Change options in place. The constructor runs again, so its checks apply."""
        cls = type(self)
        names = _names(self)
        options = self.get_params(deep=False)
        for key in sorted(changes):  # a nested part is replaced before its own options are set
            name, _, inner = key.partition("__")
            if name not in names or (inner and not hasattr(options.get(name), "set_params")):
                raise InputError(f"{cls.__name__} has no option {key!r}; it has {names}.")
            if inner:
                options[name] = copy.deepcopy(options[name]).set_params(**{inner: changes[key]})
            else:
                options[name] = changes[key]
        lost = [name for name in names if name not in options]
        if lost:
            raise InputError(
                f"To change its options, {cls.__name__} must store {lost[0]} as self.{lost[0]}."
            )
        cls(**options)  # a refused value then leaves this part as it was
        vars(self).clear()  # cached properties would be stale
        cls.__init__(self, **options)  # unlike setattr, this also serves frozen dataclasses
        return self

    def __sklearn_clone__(self) -> Self:
        # scikit-learn's own clone would refuse a constructor that converts its arguments.
        return copy.deepcopy(self)


def _names(part: object) -> list[str]:
    arguments = inspect.signature(type(part)).parameters.values()
    return [a.name for a in arguments if a.kind in (a.POSITIONAL_OR_KEYWORD, a.KEYWORD_ONLY)]
