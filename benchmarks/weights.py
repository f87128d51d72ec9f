"""Fits the weights of the model-selection score to labelled sets, and cross-validates them.

The weights maximise the expected quality of a softmax choice among each set's candidates, with a
ridge. Quality is the accuracy for a partition, and the adjusted mutual information for a count.
"""

import argparse
import json
import warnings
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.optimize import minimize
from sklearn.metrics import adjusted_mutual_info_score
from threadpoolctl import threadpool_limits

from benchmarks import labelled
from benchmarks.report import means
from kronfw import SubspaceClustering
from kronfw._fit import sampling
from kronfw._fit.preprocessing import fit_variants
from kronfw._fit.rows import Rows, Sample
from kronfw._fit.selection import criteria
from kronfw._fit.selection.candidates import facts_of
from kronfw._fit.selection.choice import select
from kronfw._fit.selection.count import Count, levels_of
from kronfw._fit.views import views_to_try
from kronfw._framework.settings import resolve
from kronfw.metrics import clustering_accuracy

_MOST_ROWS = 2 * sampling.SELECTION.rows  # past this, a fit takes a sample too
_METHODS = "krtrr", "krssc", "krtrr", "krlrr"  # the seeds take them in turn
_HEADINGS = {
    "vectors": "Vectors, count given: accuracy",
    "images": "Images, count given: accuracy",
    "count": "No count: AMI",
}
_FOLDS, _RIDGE = 10, 1e-5
_EASY = 0.5  # the weight of a set that is simulated, or has at most three columns


def candidates(data: labelled.LabelledSet, task: str, seed: int) -> pd.DataFrame:
    """Return a row for each of a fit's own candidates: what it is, its criteria, its quality."""
    rows = np.random.default_rng(seed).permutation(len(data.y))[: _rows_seen(len(data.y), task)]
    X, y = data.X[rows], np.unique(data.y[rows], return_inverse=True)[1]
    model = SubspaceClustering(
        "auto" if task == "count" else int(y.max()) + 1,
        method=_METHODS[seed % len(_METHODS)],
        image_shape=data.image_shape,
        random_state=seed,
        n_jobs=1,
    )
    method, context = resolve(model._settings(), X)
    views, found = views_to_try(method, context), []
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        variants = fit_variants(method.features, [view.variant for view in views], X, context)
        if task == "count":
            levels = levels_of(Rows(X, X), Sample(), views, variants, 0, method, context)
            if isinstance(levels, Count):
                return pd.DataFrame()  # the score has no say
            evidence, listed = levels.evidence, levels.levels
            facts = [level.facts for level in listed]
        else:
            selection = select(Rows(X, X), views, variants, None, method, context)
            evidence, listed = selection.evidence, selection.candidates
            facts = facts_of(listed, evidence)
        measure = adjusted_mutual_info_score if task == "count" else clustering_accuracy
        for x, known in zip(listed, facts, strict=True):
            row = {"view": x.fit.view.name, "quality": measure(y, x.labels)} | known
            row["refined"] = task != "count" and x.margin < np.inf
            row["searched"] = x.found is not None
            found.append(row | {k: f(evidence, x.labels) for k, f in criteria.CRITERIA.items()})
    weight = _EASY if data.group == "simulated" or X.shape[1] <= 3 else 1.0
    about = {"set": data.name, "group": data.group, "source": data.source}
    return pd.DataFrame(found).assign(**about, seed=seed, weight=weight)


def _rows_seen(n_samples: int, task: str) -> int:
    """A denser graph has cleaner cuts, so the count is fitted on the rows that it first sees."""
    if task != "count":
        return _MOST_ROWS
    return n_samples if n_samples <= 2 * sampling.COUNT.rows else sampling.COUNT.rows


def fit_weights(table: pd.DataFrame, names: list[str]) -> np.ndarray:
    """``table`` holds each problem's candidates in a run, numbered by its column `problem`."""
    X, quality = table[names].to_numpy(float), table["quality"].to_numpy()
    _, starts, owner = np.unique(table["problem"], return_index=True, return_inverse=True)
    shares = table["weight"].to_numpy()[starts] / table["weight"].to_numpy()[starts].sum()
    scales = (X - (np.add.reduceat(X, starts) / np.bincount(owner)[:, None])[owner]).std(axis=0)
    ridges = _RIDGE * (scales / np.median(scales)) ** 2  # so that no criterion's unit matters

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        scores = X @ weights
        odds = np.exp(scores - np.maximum.reduceat(scores, starts)[owner])
        chances = odds / np.add.reduceat(odds, starts)[owner]
        expected = np.add.reduceat(chances * quality, starts)
        slope = (shares[owner] * chances * (quality - expected[owner])) @ X
        return 100 * (ridges @ weights**2 - shares @ expected), 100 * (2 * ridges * weights - slope)

    return minimize(loss, np.zeros(len(names)), jac=True, method="L-BFGS-B").x


def cross_validated(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Return each problem's chosen candidate, by weights fitted without its source."""
    folds = np.unique(table["source"], return_inverse=True)[1] % _FOLDS
    scores = pd.Series(0.0, table.index)
    for fold in np.unique(folds):
        weights = fit_weights(table[folds != fold], names)
        scores[folds == fold] = table.loc[folds == fold, names].to_numpy(float) @ weights
    return table.loc[scores.groupby(table["problem"]).idxmax()]


def ablations(table: pd.DataFrame, names: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Leave out each criterion, and each kind of candidate, and fit the weights again."""
    yield "Everything", cross_validated(table, names)
    for name in names:
        yield f"Without `{name}`", cross_validated(table, [n for n in names if n != name])
    kinds = {f"the `{view}` view": table["view"] == view for view in table["view"].unique()}
    kinds |= {"refinement": table["refined"], "the search for flats": table["searched"]}
    for kind, mask in kinds.items():
        # A fit that its first view ended has no other candidates, and stays as it is.
        mask = mask & ~mask.groupby(table["problem"]).transform("all")
        if mask.any():
            yield f"Without {kind}", cross_validated(table[~mask], names)
    yield (
        "The best candidate, by the labels",
        table.loc[table.groupby("problem")["quality"].idxmax()],
    )


def collected(options: argparse.Namespace, task: str) -> pd.DataFrame:
    """Each seed's candidates are kept in a file. Delete it after a change to the pipeline."""
    tables = []
    for seed in range(options.seeds):
        path = options.results / f"candidates-{task}-{seed}.parquet"
        if not path.exists():
            sets: Any = chain(
                *map(labelled.in_folder, options.folders),
                *map(labelled.as_images, options.folders if task == "images" else ()),
                labelled.simulated(seed),
                labelled.images(options.images, seed) if options.images else (),
            )
            if task != "count":
                sets = (data for data in sets if bool(data.image_shape) == (task == "images"))
            found = Parallel(-1)(delayed(candidates)(data, task, seed) for data in sets)
            pd.concat(found).to_parquet(path)
        tables.append(pd.read_parquet(path))
    table = pd.concat(tables, ignore_index=True)
    return table.assign(problem=table.groupby(["seed", "group", "set"], sort=False).ngroup())


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.weights", description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="of .npz files with X and y")
    parser.add_argument("--images", type=Path, help="the folder of mnist.npz, pie.npz and the rest")
    parser.add_argument("--seeds", type=int, default=len(_METHODS))
    parser.add_argument("--tasks", nargs="+", choices=_HEADINGS, default=list(_HEADINGS))
    parser.add_argument("--results", type=Path, default=Path("results"))
    parser.add_argument("--write", action="store_true", help="replace the package's weights")
    options = parser.parse_args()
    options.results.mkdir(parents=True, exist_ok=True)
    fitted = dict(criteria.fitted_weights())
    for task in options.tasks:
        table, names = collected(options, task), list(fitted[task])
        fitted[task] = dict(zip(names, fit_weights(table, names).round(2).tolist(), strict=True))
        rows = (
            {_HEADINGS[task]: label, **100 * chosen.groupby("group", sort=False)["quality"].mean()}
            for label, chosen in ablations(table, names)
        )
        text = "\n".join(means(rows, 1))
        print(f"{task}: {fitted[task]}\n\n{text}", flush=True)
    if options.write:
        path = Path(criteria.__file__).with_name("weights.json")
        path.write_text(json.dumps(fitted, indent=2) + "\n")


if __name__ == "__main__":
    main()
