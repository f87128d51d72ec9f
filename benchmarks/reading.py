"""Reading files beside pandas, and kernels as they grow. Each run draws new inputs."""

import tempfile
import warnings
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.neighbors import kneighbors_graph

from benchmarks.contenders import kronfw
from benchmarks.report import markdown
from benchmarks.timing import in_turns
from kronfw._data import read_file

_ROWS = 2_000, 200_000
_KERNEL_SIDES = {"Linear": (800, 8_000), "Sparse": (4_000, 40_000)}
_CLUSTERS = 8


def reading(options: Namespace) -> Iterator[str]:
    """Files against pandas, and the cost of a kernel as it grows tenfold."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng()
    ratios = {f"{n:,} rows": _against_pandas(n, rng, options.rounds) for n in _ROWS}
    yield from markdown({"Reading, over pandas": rows} | each for rows, each in ratios.items())
    yield from markdown(_kernel_row(kind, rng, options.rounds) for kind in _KERNEL_SIDES)


def mixed_table(n_rows: int, rng: np.random.Generator) -> pd.DataFrame:
    """Ids, measurements with holes, counts and categories."""
    columns: dict[str, Any] = {"id": [f"customer-{i}" for i in rng.permutation(n_rows)]}
    for j in range(rng.integers(8, 14)):
        values = rng.normal(size=n_rows).round(4)
        columns[f"measure_{j}"] = np.where(rng.random(n_rows) < 0.01 * (j % 2), np.nan, values)
    for j in range(3):
        columns[f"visits_{j}"] = rng.poisson(20, n_rows)
    for j in range(4):
        columns[f"kind_{j}"] = rng.choice([f"Kind {c}" for c in "ABCDEFG"[: 3 + j]], n_rows)
    return pd.DataFrame(columns)


def _against_pandas(n_rows: int, rng: np.random.Generator, rounds: int) -> dict[str, str]:
    mixed = mixed_table(n_rows, rng)
    numbers = mixed.select_dtypes(float).fillna(0)
    ratios = {}
    for name, table in {"Mixed": mixed, "Numeric": numbers}.items():
        for form in ("CSV", "Parquet"):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, f"table.{form.lower()}")
                getattr(table, f"to_{form.lower()}")(path, index=False)
                theirs = partial(getattr(pd, f"read_{form.lower()}"), path)
                times = in_turns({"ours": partial(read_file, path), "theirs": theirs}, rounds)
            ratios[f"{name} {form}"] = f"{times['ours'] / times['theirs']:.1f}"
    return ratios


def _kernel_row(kind: str, rng: np.random.Generator, rounds: int) -> dict[str, str]:
    sides = _KERNEL_SIDES[kind]
    small, large = (_kernel(kind, side, rng) for side in sides)
    fit = kronfw(_CLUSTERS, features="precomputed").fit
    times = in_turns({"small": partial(fit, small), "large": partial(fit, large)}, rounds)
    return {
        "Kernel": f"{kind}, of side {sides[0]:,} and {sides[1]:,}",
        "Seconds": f"{times['small']:.2f}; {times['large']:.2f}",
        "Growth": f"{times['large'] / times['small']:.0f}",
        "Growth of its entries": f"{large.size / small.size:.0f}",
    }


def _kernel(kind: str, side: int, rng: np.random.Generator) -> Any:
    centres = rng.normal(size=(_CLUSTERS, 30))
    X = centres[rng.integers(_CLUSTERS, size=side)] + rng.normal(size=(side, 30))
    if kind == "Linear":
        return X @ X.T
    links = sparse.csr_array(kneighbors_graph(X, 10))
    links = links.maximum(links.T)
    return links + sparse.diags_array(links.sum(axis=1))
