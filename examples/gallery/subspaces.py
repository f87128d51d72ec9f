"""Three planes that cross, clustered by k-means, spectral clustering and kronfw.

Usage: python subspaces.py PICTURE
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from sklearn.cluster import KMeans, SpectralClustering

from kronfw import KrTRR
from kronfw.metrics import clustering_accuracy

[picture] = sys.argv[1:]

rng = np.random.default_rng(100)
normals = np.array([[0, 0, 1], [0, 1, 0.3], [1, 0.3, 0.4]])
normals /= np.linalg.norm(normals, axis=1, keepdims=True)
y = rng.integers(3, size=1200)
X = rng.normal(size=(len(y), 3))
X -= normals[y] * np.sum(X * normals[y], axis=1, keepdims=True)
X *= rng.uniform(0.2, 1, (len(y), 1)) ** 0.5 / np.linalg.norm(X, axis=1, keepdims=True)
X += rng.normal(0, 0.005, X.shape)

models = {
    "k-means": KMeans(3, n_init=10, random_state=0),
    "Spectral clustering": SpectralClustering(3, affinity="nearest_neighbors", random_state=0),
    "kronfw": KrTRR(3, random_state=0),
}
figure = Figure(figsize=(10, 3.4), layout="constrained")
panels = figure.subplots(1, 3, subplot_kw={"projection": "3d"})
for ax, (name, model) in zip(panels, models.items(), strict=True):
    labels = model.fit_predict(X)
    title = f"{name}: {clustering_accuracy(y, labels):.0%} right"
    print(title)
    ax.scatter(*X.T, c=labels, cmap="tab10", vmax=9, s=5, depthshade=False)
    ax.view_init(elev=12, azim=-8)
    ax.set_box_aspect((1, 1, 1), zoom=1.5)
    ax.set_axis_off()
    ax.set_title(title)
figure.savefig(picture)
