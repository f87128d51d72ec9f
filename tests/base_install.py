"""A script for an install with no extras, and so with no pytest: fit, predict, save and load."""

from importlib.util import find_spec

import numpy as np
import xarray
from sklearn.datasets import make_blobs

import kronfw
from kronfw.metrics import clustering_accuracy

assert not find_spec("dask")
X, y = make_blobs(600, 8, centers=3, random_state=0)
X = xarray.DataArray(X, coords={"dim_1": list("abcdefgh")})
model = kronfw.KrTRR(3, k=3, random_state=0).fit(X[:500])
assert clustering_accuracy(y[500:], model.predict(X[500:])) > 0.95
kronfw.save_model(model, "model.npz")
assert np.array_equal(kronfw.load_model("model.npz").predict(X), model.predict(X))
