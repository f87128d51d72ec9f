"""Points that were tracked through a video, grouped by the object that they move with.

Usage: python motion.py cars9_truth.mat PICTURE
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy.io import loadmat
from sklearn.cluster import KMeans

from kronfw import SubspaceClustering
from kronfw.metrics import clustering_accuracy

path, picture = sys.argv[1:]

stored = loadmat(path)
rows = np.random.default_rng(100).permutation(stored["s"].size)
tracks = stored["x"][:2].transpose(1, 2, 0)[rows]
X = tracks.reshape(len(tracks), -1)  # a row holds x and y in every frame
y = stored["s"].ravel()[rows]
n = len(np.unique(y))

results = {
    "True motions": np.unique(y, return_inverse=True)[1],
    "k-means": KMeans(n, n_init=10, random_state=0).fit_predict(X),
    "kronfw": SubspaceClustering(n, method="motion", random_state=0).fit_predict(X),
}
figure = Figure(figsize=(10, 2.9), layout="constrained")
for ax, (name, labels) in zip(figure.subplots(1, 3), results.items(), strict=True):
    score = "" if name == "True motions" else f": {clustering_accuracy(y, labels):.0%} right"
    print(name + score)
    for label in range(n):
        across, down = tracks[labels == label].T
        ax.plot(across, down, color=f"C{label}", linewidth=0.5, alpha=0.5)
        ax.scatter(across[-1], down[-1], color=f"C{label}", s=6)
    ax.invert_yaxis()
    ax.set(title=name + score, xticks=[], yticks=[], aspect="equal")
figure.savefig(picture)
