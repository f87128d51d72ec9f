"""Photographs of ten people, grouped by person.

Usage: python faces.py ORL_32x32.mat PICTURE
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy.io import loadmat

import kronfw
from kronfw.metrics import clustering_accuracy

path, picture = sys.argv[1:]

stored = loadmat(path)
y = stored["gnd"].ravel()
side = round(stored["fea"].shape[1] ** 0.5)
images = stored["fea"].reshape(-1, side, side).transpose(0, 2, 1)  # MATLAB stores by column
people = np.unique(y)[:10]
rows = np.random.default_rng(100).permutation(np.flatnonzero(np.isin(y, people)))
X = images[rows].reshape(len(rows), -1)
y = y[rows]

model = kronfw.KrTRR(len(people), image_shape=(side, side), random_state=0).fit(X)
title = f"{len(X)} photographs: {clustering_accuracy(y, model.labels_):.0%} right"
print(title)

figure = Figure(figsize=(9, 4.8), layout="constrained")
left, right = figure.subplots(1, 2)
kronfw.plot(model, "samples", X, ax=left)
kronfw.plot(model, "affinity", ax=right)
figure.suptitle(title)
figure.savefig(picture)
