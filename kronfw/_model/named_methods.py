"""One estimator for each method of the paper. The files in conf/method say what they are."""

from __future__ import annotations

import inspect
import re
from typing import Any

import numpy as np

from kronfw._model.estimator import SubspaceClustering


class _NamedMethod(SubspaceClustering):
    """An estimator with a fixed ``method``. scikit-learn needs the parameters spelled out again."""

    def __init_subclass__(cls, **options: Any) -> None:
        """Let `help` show the parameters, the attributes and the example."""
        super().__init_subclass__(**options)
        if cls.__module__ == __name__ and cls.__doc__:  # python -OO leaves no docstrings
            shared = inspect.cleandoc(SubspaceClustering.__doc__ or "").partition("\n")[2]
            shared = re.sub(r"method : str\n.*\n", "", shared)
            shared = shared.replace("kronfw.SubspaceClustering(", f"kronfw.{cls.__name__}(")
            cls.__doc__ = f"{inspect.cleandoc(cls.__doc__)}\n{shared}"

    def __init__(
        self,
        n_clusters: int | tuple[int, int] | str = "auto",
        *,
        protocol: str = "auto",
        k: int | str | None = None,
        lam: float | str | None = None,
        lam_scale: float = 1.0,
        refine: bool | str | None = None,
        view: str = "auto",
        outliers: bool = False,
        missing: str = "auto",
        image_shape: tuple[int, int] | None = None,
        features: Any = None,
        regularizer: Any = None,
        solver: Any = None,
        affinity: Any = None,
        spectral: Any = None,
        partition: Any = None,
        random_state: int | np.random.RandomState | None = None,
        n_jobs: int | None = None,
        diagnose: bool = True,
    ) -> None:
        # Calling the base constructor would store `method` too, which is no parameter here.
        for key, value in locals().copy().items():
            if key != "self":
                setattr(self, key, value)


class KrTRR(_NamedMethod):
    """Kronecker thresholded ridge regression. Give ``k`` for the factors."""

    method = "krtrr"


class KrSSC(_NamedMethod):
    """Kronecker sparse subspace clustering. Give ``k`` for the factors."""

    method = "krssc"


class KrLRR(_NamedMethod):
    """Kronecker low-rank representation. Give ``k`` for the factors."""

    method = "krlrr"


class KrNVR3(_NamedMethod):
    """2DPCA, then `KrTRR`."""

    method = "krnvr3"


class TRR(_NamedMethod):
    """Thresholded ridge regression (Peng, Yi and Tang), solved exactly."""

    method = "trr"


class SSC(_NamedMethod):
    """Sparse subspace clustering (Elhamifar and Vidal), solved exactly.

    ``solver={"name": "exact", "affine": True}`` fits affine subspaces, and ``"noise": "l1"``
    allows outlying entries.
    """

    method = "ssc"


class LRR(_NamedMethod):
    """Low-rank representation (Liu et al.), solved exactly.

    ``solver={"name": "exact", "noise": "l21"}`` allows whole samples to be corrupted.
    """

    method = "lrr"


class NVR3(_NamedMethod):
    """Variance-regularised ridge regression (Peng, Kang and Cheng), rebuilt from its abstract."""

    method = "nvr3"


NAMED_METHODS: dict[str, type[SubspaceClustering]] = {
    cls.__name__: cls for cls in (KrTRR, KrSSC, KrLRR, KrNVR3, TRR, SSC, LRR, NVR3)
}
