from pathlib import Path

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin

import kronfw


def read_spectra(path: Path, encoding: str = "utf-8") -> dict[str, np.ndarray]:
    """Spectra, a line each: a name, an equals sign, and the intensities."""
    lines = [line.partition("=") for line in path.read_text(encoding).splitlines() if line.strip()]
    try:
        X = np.array([values.split() for _, _, values in lines], dtype=float)
    except ValueError as error:
        raise kronfw.InputError("each line needs a name, = and as many numbers.") from error
    return {"X": X, "names": np.array([name.strip() for name, _, _ in lines])}


class Rooted(TransformerMixin, BaseEstimator):
    """A root of each intensity, as a share of its channel's peak."""

    def __init__(self, power: float = 0.5) -> None:
        self.power = power

    def fit(self, X: np.ndarray, y: None = None) -> "Rooted":
        self.peaks_ = np.abs(X).max(axis=0) + 1e-12
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return np.abs(X / self.peaks_) ** self.power


@kronfw.hookimpl
def kronfw_readers() -> dict:
    return {".spectra": read_spectra}


@kronfw.hookimpl
def kronfw_features() -> dict:
    return {"rooted": Rooted}


@kronfw.hookimpl
def kronfw_methods() -> dict:
    return {"spectra": {"features": {"name": "rooted", "power": 0.4}, "regularizer": "nuclear"}}
