"""A floor, a wall and a roof, found in a point cloud of which a fifth is outliers.

Usage: python point_cloud.py PICTURE
"""

import sys

import numpy as np
from matplotlib.figure import Figure

from kronfw import KrTRR

[picture] = sys.argv[1:]

rng = np.random.default_rng(100)
y = rng.choice([0, 1, 2, -1], 2_500, p=[0.3, 0.25, 0.25, 0.2])
X = rng.uniform(0, [4, 4, 3], (len(y), 3))
X[y == 0, 2] = 0
X[y == 1, 0] = 0
X[y == 2, 2] = 3 - 0.4 * X[y == 2, 0]
X += rng.normal(0, 0.01, X.shape)

model = KrTRR(3, outliers=True, random_state=0).fit(X)
first, *others = model.subspaces_
print(*model.subspaces_, sep="\n")
print("Degrees from the first:", [round(np.degrees(first.angles(other)[-1])) for other in others])

outliers = model.labels_ < 0
colours = [f"C{label}" if label >= 0 else "silver" for label in model.labels_]
title = f"Three planes, and {np.sum(outliers & (y < 0))} of the {np.sum(y < 0)} outliers"
figure = Figure(figsize=(9, 3.8), layout="constrained")
left, right = figure.subplots(1, 2, subplot_kw={"projection": "3d"})
for ax, c, name in ((left, "dimgray", "The points"), (right, colours, title)):
    ax.scatter(*X.T, c=c, s=4, depthshade=False)
    ax.view_init(elev=10, azim=-75)
    ax.set_box_aspect((4, 4, 3), zoom=1.3)
    ax.set_axis_off()
    ax.set_title(name)
figure.savefig(picture)
