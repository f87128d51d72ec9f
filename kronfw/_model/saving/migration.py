"""Brings an older saved model up to the current format."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from kronfw._base.errors import InputError
from kronfw._base.limits import check_array
from kronfw._fit.mixtures.columns import Columns
from kronfw._fit.mixtures.flats import Flats
from kronfw._fit.mixtures.regions import VOTERS
from kronfw._model.saving.packing import Arrays, pack_fields

FORMAT = 5

_ANGULAR_TAILS = 1e-6  # degrees of freedom at which Student's t is the angular Gaussian
_NORMAL_TAILS = 1e6  # and at which it is the normal distribution
_MANY_ROWS = 1e12  # their number was not saved; with so many, an affine flat stays one
_ERROR_SHARE = 0.1  # the share of gross errors was not saved either


def migrated(header: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    if header["format"] not in range(1, FORMAT + 1):
        raise InputError(f"it has format {header['format']}, and this kronfw reads 1 to {FORMAT}.")
    # Format 3 only lacks parts: the subspaces, and one of the three limits on outliers.
    steps = {1: _from_format_1, 2: _from_format_2, 4: _from_format_4}
    for number, step in steps.items():
        if header["format"] <= number:
            header = step(header, arrays)
    return header


def _from_format_4(header: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    """Format 4 had a model of flats for each use, and single points as the anchors of regions."""
    if "regions.anchors" in arrays:
        arrays["regions.spreads"] = np.zeros_like(arrays["regions.anchors"])
        arrays["regions.voters"] = np.array(VOTERS)
    else:
        arrays.update(pack_fields(_of_whiteners(arrays), "view_flats"))
    if "fence_flats.noises" in arrays:
        arrays.update(pack_fields(_of_bases(arrays, "fence_flats"), "outlier_flats"))
    if "union.noises" not in arrays:
        return header | {"flats_in": None, "flats_fill": False}
    flats = _of_bases(arrays, "union")
    repairs = "mender_bulk.centres" in arrays
    if repairs:
        centres = arrays["mender_bulk.centres"]
        columns = replace(flats.columns, centres=centres, bulks=arrays["mender_bulk.spreads"])
        means = flats.means + flats.origin - centres
        flats = replace(flats, columns=columns, means=means, error_share=_ERROR_SHARE)
    arrays.update(pack_fields(flats, "input_flats"))
    fills = repairs or "mender_flats.noises" in arrays or bool(flats.are_thin.all())
    return header | {"flats_in": "input" if repairs else None, "flats_fill": fills}


def _of_whiteners(arrays: Arrays) -> Flats:
    """Each cluster was an angular Gaussian: a flat with all its axes but the weakest."""
    whiteners = arrays["subspaces.whiteners"].astype(float)
    offsets = arrays["subspaces.offsets"].astype(float)
    n, width = whiteners.shape[:2]
    vectors, roots, _ = np.linalg.svd(whiteners)
    axes = vectors.mT[:, ::-1]
    variances = roots[:, ::-1] ** -2
    priors = offsets + np.log(variances).sum(axis=1) / 2
    return replace(
        Flats.unfitted(Columns.alike(width, 1.0), False),
        means=np.zeros((n, width)),
        axes=axes[:, :-1].reshape(-1, width),
        variances=variances[:, :-1].ravel(),
        dimensions=np.full(n, width - 1),
        noises=variances[:, -1],
        sizes=np.exp(priors - priors.max()),
        cliffs=np.zeros(n, int),
        are_thin=np.zeros(n, bool),
        spectra=variances,
        tails=_ANGULAR_TAILS,
        background=1e-300,
        frame=arrays["subspaces.axes"],
        typical=arrays["subspaces.typical"] / width,
        trust=float(arrays.get("subspaces.trust", 1.0)),
    )


def _of_bases(arrays: Arrays, prefix: str) -> Flats:
    """``vectors`` held each mean, followed by its basis. They were sparse if the rows were."""
    old = {
        key.partition(".")[2]: value
        for key, value in arrays.items()
        if key.startswith(f"{prefix}.")
    }
    if "vectors" not in old:
        contents = tuple(old[f"vectors.{name}"] for name in ("data", "indices", "indptr"))
        matrix = sparse.csr_array(contents, tuple(old["vectors.shape"]))
        matrix.check_format()
        check_array("its subspaces", matrix.shape, 8)
        old["vectors"] = matrix.toarray()
    dimensions = old["dimensions"]
    n_vectors, width = old["vectors"].shape
    is_mean = np.isin(np.arange(n_vectors), np.cumsum(dimensions + 1) - dimensions - 1)
    means = old["vectors"][is_mean]
    centres = means.mean(axis=0)
    variance = means.var(axis=0).mean() + old["spectra"].sum(axis=1).mean() / width + 1e-200
    columns = replace(Columns.alike(width, np.sqrt(variance)), centres=centres)
    return replace(
        Flats.unfitted(columns, True),
        units=np.ones(width),
        means=means - centres,
        axes=old["vectors"][~is_mean],
        variances=old["variances"],
        dimensions=dimensions,
        noises=np.maximum(old["noises"], 1e-10 * variance),
        sizes=np.full(len(dimensions), _MANY_ROWS),
        cliffs=dimensions * old["are_flats"],
        are_thin=old["are_flats"],
        spectra=old["spectra"],
        tails=_NORMAL_TAILS,
    )


def _from_format_2(header: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    """Format 2 had no known labels, and no scores of views."""
    classes = [None] * header["fitted"]["n_clusters_"]
    return header | {"fitted": header["fitted"] | {"cluster_classes_": classes, "view_scores_": {}}}


def _from_format_1(header: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    """Format 1 knew only the built-in features, which learned two shapes and some axes."""
    image, sample = (shape and {"tuple": shape} for shape in header["feature_shapes"])
    axes = {"array": "axes"} if "axes" in arrays else None
    state = header["feature_options"] | {"image_shape_": image, "sample_shape_": sample}
    features = {"name": header["features"], "package": "kronfw", "state": state | {"axes_": axes}}
    view = {6: "local", 18: "global"}.get(header["fitted"]["q_"], "plain")
    width = header["fitted"]["n_features_in_"]
    intake = {"width": width, "n_numbers": width, "encoder": None}
    fitted = header["fitted"] | {"view_": view}
    return header | {"features": features, "intake": intake, "fitted": fitted}
