"""The loader that logged MLflow models name. They hold this module's path, so it must not move."""

from typing import Any

from kronfw._model.saving import load_model


def _load_pyfunc(path: str) -> Any:
    return load_model(path)
