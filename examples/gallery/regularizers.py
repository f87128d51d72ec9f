"""The coefficients C that four regularizers give, on the same noisy subspaces.

Usage: python regularizers.py PICTURE
"""

import sys

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from kronfw import SubspaceClustering
from kronfw.metrics import clustering_accuracy, connectivity, subspace_preserving_error

[picture] = sys.argv[1:]

rng = np.random.default_rng(100)
y = rng.permutation(np.arange(120) % 4)
bases = np.linalg.qr(rng.normal(size=(4, 14, 4))).Q  # four subspaces of dimension 4 in 14
X = np.einsum("nij,nj->ni", bases[y], rng.normal(size=(len(y), 4)))
X += rng.normal(0, 0.05, X.shape)

names = ["frobenius", "nuclear", "l1_nuclear", "l1"]
figure = Figure(figsize=(11, 3.7), layout="constrained")
for ax, name in zip(figure.subplots(1, len(names)), names, strict=True):
    # The paper's protocol has no model selection or refinement, which would hide the differences.
    model = SubspaceClustering(
        4, regularizer=name, solver="exact", affinity="plain", protocol="paper", random_state=0
    ).fit(X)
    C = abs(model.representation_ @ np.eye(len(X)))  # that of l1 is a sparse array
    scores = [
        f"accuracy {clustering_accuracy(y, model.labels_):.0%}",
        f"weight on other classes {subspace_preserving_error(C, y):.0%}",
        f"connectivity {connectivity(model.affinity_matrix_, y):.2f}",
    ]
    print(f"{name}: {', '.join(scores)}")
    by_class = np.argsort(y, kind="stable")
    ax.imshow(C[np.ix_(by_class, by_class)], cmap="Blues", norm=PowerNorm(0.6))
    ax.set(title=f"regularizer={name}", xlabel="\n".join(scores), xticks=[], yticks=[])
figure.savefig(picture)
