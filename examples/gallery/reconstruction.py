"""Faces with holes: each person's subspace, and the holes as it fills them.

Usage: python reconstruction.py PIE_32x32.mat PICTURE
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy.io import loadmat

import kronfw

path, picture = sys.argv[1:]

rng = np.random.default_rng(100)
stored = loadmat(path)
y = stored["gnd"].ravel()
side = round(stored["fea"].shape[1] ** 0.5)
images = stored["fea"].reshape(-1, side, side).transpose(0, 2, 1)  # MATLAB stores by column
people = np.unique(y)[:4]
rows = rng.permutation(np.flatnonzero(np.isin(y, people)))
X = images[rows].reshape(len(rows), -1).astype(float)
holed = np.where(rng.random(X.shape) < 0.3, np.nan, X)

model = kronfw.KrTRR(len(people), image_shape=(side, side), random_state=0).fit(holed)
filled = model.reconstruct(holed)

titles = "30% missing", "Reconstructed", "Original", "Mean", *(f"Axis {i}" for i in range(1, 5))
figure = Figure(figsize=(9, 4.9), layout="constrained")
panels = figure.subplots(len(people), len(titles), subplot_kw={"xticks": [], "yticks": []})
for axes, subspace, [row, *_] in zip(panels, model.subspaces_, model.exemplars_, strict=True):
    shown = holed[row], filled[row], X[row], subspace.mean, *subspace.basis
    for ax, image in zip(axes, shown, strict=False):
        ax.set_facecolor("tab:orange")  # it shows through the holes
        ax.imshow(image.reshape(side, side), cmap="gray")
    axes[0].set_ylabel(f"dimension {len(subspace.basis)}")
for ax, title in zip(panels[0], titles, strict=True):
    ax.set_title(title, fontsize=10)
figure.savefig(picture)
