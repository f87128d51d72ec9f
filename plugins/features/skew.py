"""Logarithms for skewed amounts, such as prices, whose spread grows with their size."""

from typing import Any

import numpy as np

_LEAST_GAIN = 0.15  # in log likelihood per row; a log-normal with σ = 0.55 gains this
_FEWEST_VALUES = 10  # fewer are categories or answers on a scale


def log_unit(column: np.ndarray) -> float:
    """Return the unit below which `logged` is linear, or 0 if the column is better left alone.

    This is the Box–Cox choice between the powers 0 and 1: which makes a Gaussian likelier.
    """
    values = column[np.isfinite(column)].astype(np.float64)
    if len(np.unique(values)) < _FEWEST_VALUES or values.min() < 0:
        return 0.0
    positive = values[values > 0]
    # Zeros would pile up far below the rest, unless the logarithm is shifted.
    unit = float(np.quantile(positive, max(np.mean(values == 0), 0.01)))
    values = values / unit
    with np.errstate(over="ignore"):
        narrowing = np.log(values.std() / np.arcsinh(values).std())
        log_jacobian = -np.log(np.hypot(values, 1)).mean()
    gain = narrowing + log_jacobian
    return unit if gain > _LEAST_GAIN else 0.0


def logged(values: np.ndarray, units: Any) -> np.ndarray:
    """Take a logarithm that also serves 0 and below, in the columns that have a unit."""
    divisors = np.where(units, units, 1.0)
    return np.where(units, np.arcsinh(values / divisors), values)
