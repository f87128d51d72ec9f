"""Brings the header of an older saved model up to the current format."""

from typing import Any

from kronfw._base.errors import InputError
from kronfw._model.packing import Arrays

# Formats 3 and 4 need no step. Neither has Kronecker factors. Format 3 has no subspaces either, and
# two limits on outliers of the three.
FORMAT = 5


def migrated(header: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    if header["format"] not in range(1, FORMAT + 1):
        raise InputError(f"it has format {header['format']}, and this kronfw reads 1 to {FORMAT}.")
    for step in (_from_format_1, _from_format_2)[header["format"] - 1 :]:
        header = step(header, arrays)
    return header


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
