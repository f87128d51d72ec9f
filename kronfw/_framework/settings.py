"""Checks the settings of a fit, and turns them into parts."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from numbers import Integral, Real
from typing import Any

import joblib
import numpy as np

from kronfw._base.chunked import is_chunked
from kronfw._base.context import Context
from kronfw._base.errors import InputError
from kronfw._framework.contracts import check_solver, probe_regularizer
from kronfw._framework.gains import Gains, tabulated_gains
from kronfw._framework.kinds import PARTS
from kronfw._framework.parts import FactorSolver, Method, Regularizer
from kronfw._framework.registry import registry

_MAX_K = 32  # points are numbered in 32 bits, so blocks can halve no more often
_MAX_AUTO_SIDE = 128  # k=auto keeps a block within a core's cache


def resolve(settings: Mapping[str, Any], X: Any) -> tuple[Method, Context]:
    """Check an estimator's settings against the data. None means the method's choice."""
    chosen = _with_method_defaults(settings)
    n_samples = X.shape[0]
    outliers = _flag("outliers", chosen["outliers"])
    diagnose = _flag("diagnose", chosen["diagnose"])
    if chosen["missing"] not in ("auto", "error"):
        raise InputError(f"missing must be auto or error; got {chosen['missing']!r}.")
    parts = {kind: registry().create(kind, chosen[kind]) for kind in PARTS}
    parts["features"] = copy.deepcopy(parts["features"])  # the only part that a fit changes
    parts["solver"] = solver_for(parts["solver"], chosen["k"])
    n_clusters, counts = _n_clusters(chosen["n_clusters"], n_samples)
    method = Method(
        **parts,
        lam=None if _is_auto(chosen["lam"]) else _weight("lam", chosen["lam"], "auto, or "),
        lam_scale=_weight("lam_scale", chosen["lam_scale"]),
        gains=None,
        counts=counts,
        refine=_refine(chosen["refine"]),
        view=_view(chosen["view"]),
        outliers=outliers,
        diagnose=diagnose,
    )
    context = Context(
        n_samples=n_samples,
        n_clusters=n_clusters,
        k=_k(chosen["k"]) or automatic_k(n_samples),
        seed=_seed(chosen["random_state"]),
        n_jobs=thread_count(chosen["n_jobs"]),
        sample_shape=_image_shape(chosen["image_shape"], math.prod(X.shape[1:])),
    )
    _check_combination(method, context, X)
    method = replace(method, gains=_gains(method.regularizer))
    _ask_parts(method, context)
    return method, context


def _with_method_defaults(settings: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(settings["method"], str):
        raise InputError(f"method must be a name; got {settings['method']!r}.")
    given = {key: value for key, value in settings.items() if value is not None}
    if _is_auto(given.get("view")):  # a protocol may choose the view
        del given["view"]
    defaults = registry().method(settings["method"], settings["protocol"])
    return {**settings, **defaults, **given}


def _check_combination(method: Method, context: Context, X: Any) -> None:
    """Refuse settings that are each valid, but do not go together."""
    if is_chunked(X) and (context.k == 1 or not method.solver.accepts_dask):
        raise InputError(
            "This solver needs all the points on one machine. For data that Dask holds, use "
            "solver=blockwise, or solver=alternating in its learned order. k cannot be 1."
        )
    if not method.regularizer.sees_data:
        probe_regularizer(method.regularizer)
    elif not method.solver.binds:
        solver = registry().label("solver", method.solver)
        penalty = registry().label("regularizer", method.regularizer)
        raise InputError(
            f"The {penalty} depends on the points, and the {solver} cannot bind it to them. "
            "Use solver=auto or solver=exact."
        )
    if method.lam is not None and method.lam_scale != 1:
        raise InputError(
            f"lam_scale multiplies the automatic λ, and here lam is {method.lam:g}. Give lam=auto."
        )


def _ask_parts(method: Method, context: Context) -> None:
    """Let each part refuse the fit, before any work."""
    check_solver(method, context)
    blocks = method.solver.block_shape(context)
    if blocks:  # the graph's nodes are then the blocks
        context = replace(context, n_samples=blocks[0])
    method.affinity.check(context)
    method.spectral.check(context)


def solver_for(spec: Any, k: Any) -> FactorSolver:
    """Return the solver that runs, where the settings have this one and this k."""
    return registry().create("solver", spec).for_k(_k(k))


def automatic_k(n_samples: int) -> int:
    return max(math.ceil(math.log(n_samples, _MAX_AUTO_SIDE)), 2)


def _gains(regularizer: Regularizer) -> Gains | None:
    if not regularizer.has_closed_form:
        return None
    tabulated = None if regularizer.sees_data else tabulated_gains(regularizer.prox)
    return tabulated or regularizer.closed_form


def thread_count(n_jobs: Any) -> int:
    if n_jobs is not None and (not is_whole(n_jobs) or n_jobs == 0):
        raise InputError(f"n_jobs must be a number of threads, or -1 for all; got {n_jobs!r}.")
    if n_jobs is not None and n_jobs > 0:
        return int(n_jobs)
    return max(_n_cores() + 1 + (n_jobs or -1), 1)


@cache
def _n_cores() -> int:
    """Counting reads several files, which takes longer than predicting a row."""
    return int(joblib.cpu_count())


def is_whole(value: Any, low: float = -math.inf, high: float = math.inf) -> bool:
    """Whether this is an integer within the bounds. True and False are not."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    return whole and low <= int(value) <= high


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _n_clusters(value: Any, n_samples: int) -> tuple[int | None, tuple[int, int]]:
    """Return the count, or None if it is to be found, and its bounds."""
    if value is None or _is_auto(value):
        return None, (1, n_samples)
    pair = isinstance(value, Sequence | np.ndarray) and np.shape(value) == (2,)
    low, high = value if pair else (value, value)
    if not (is_whole(low, 1, n_samples) and is_whole(high, low)):
        raise InputError(
            f"n_clusters must be auto, a whole number from 1 to the number of points "
            f"(n_samples={n_samples}), or a range (low, high) of those; got {value!r}."
        )
    count = int(low) if low == high else None
    return count, (int(low), min(int(high), n_samples))


def _k(value: Any) -> int | None:
    if _is_auto(value):
        return None
    if not is_whole(value, 1, _MAX_K):
        raise InputError(f"k must be auto, or a whole number from 1 to {_MAX_K}; got {value!r}.")
    return int(value)


def _weight(key: str, value: Any, otherwise: str = "") -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{key} must be {otherwise}a finite number above 0; got {value!r}.")
    return float(value)


def _flag(key: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{key} must be true or false; got {value!r}.")
    return bool(value)


def _refine(value: Any) -> bool | None:
    if _is_auto(value):
        return None
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"refine must be auto, true or false; got {value!r}.")
    return bool(value)


def _view(value: Any) -> str | None:
    if not isinstance(value, str):
        raise InputError(f"view must be auto, or a view's name; got {value!r}.")
    return None if _is_auto(value) else value


def _seed(value: Any) -> int:
    if value is None:  # scikit-learn would draw from NumPy's global state, and so change it
        return int(np.random.default_rng().integers(2**31))
    if isinstance(value, np.random.RandomState):
        return int(value.randint(2**31))
    if not is_whole(value, 0, 2**32 - 1):
        raise InputError(
            f"The seed (random_state) must be a whole number from 0 to 2**32 - 1; got {value!r}."
        )
    return int(value)


def _image_shape(value: Any, n_features: int) -> tuple[int, int] | None:
    if value is None:
        return None
    if np.shape(value) != (2,) or not all(is_whole(side, 1) for side in value):
        raise InputError(f"image_shape must be a height and a width; got {value!r}.")
    height, width = map(int, value)
    if height * width != n_features:
        raise InputError(
            f"image_shape is {height}×{width}, or {height * width} pixels, but each row has "
            f"{n_features} values."
        )
    return height, width
