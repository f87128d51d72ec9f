"""Quick signs that some rows may lie on flats. Most real data shows none, and is not searched."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kronfw._fit.hyperparameters import OPPOSED, opposed_share
from kronfw._fit.metric import FEW_AXES
from kronfw._fit.mixtures.attempt import Attempt
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.flats_fit import FlatsFit
from kronfw._fit.mixtures.spectra import NARROW

_CLUSTERS_SEEN = 4  # a few are as telling as all
_ROWS_SEEN = 200  # of each
_STEPS = 4  # of EM, at most
_LEAST_GAIN = 0.4  # in nats a row


def may_hide_flats(fit: FlatsFit, blank: Flats, n: int | None) -> bool:
    """Flats that cross can hide from the graph. Each row then has an opposite about the centre."""
    n_rows, width = fit.rows.shape
    if n_rows < 2 * width * (n or 2):
        return False
    # The search costs more in more columns, and there it needs more of a reason.
    needed = np.interp(width, (FEW_AXES + 1, NARROW / 2), (0, OPPOSED))
    return bool(opposed_share(blank.scaled(blank.crude(fit.rows)), fit.context) >= needed)


def shows_flats(fit: FlatsFit, blank: Flats, labels: np.ndarray) -> bool:
    """Look at a few clusters, for flats of so few axes that a graph could find them."""
    drawn = list(dict.fromkeys(fit.context.rng().permutation(labels)[:_ROWS_SEEN].tolist()))
    groups = [np.flatnonzero(labels == cluster) for cluster in drawn[:_CLUSTERS_SEEN]]
    groups = [group[:: len(group) // _ROWS_SEEN + 1] for group in groups]
    rows = fit.rows[np.concatenate(groups)]
    own = np.repeat(range(len(groups)), [len(group) for group in groups])
    has_holes = bool(np.isnan(rows).any())
    most = 0.75 * rows.shape[1]
    # Spare axes make each step on rows with holes costly.
    fit = replace(fit, rows=rows, labels=own, margin=np.inf, is_searching=not has_holes)
    flats = replace(fit, learns_units=False).started(blank, own)
    # The first guesses for holes hide any cliff.
    if np.mean((flats.cliffs > 0) & (flats.cliffs <= most)) < 0.5 and not has_holes:
        return False
    found = Attempt(fit, *fit.settled(flats, fit.claims_of(flats), _STEPS, _LEAST_GAIN))
    return bool(np.mean(found.are_flat & (found.flats.cliffs <= most)) >= 0.5)
