"""Short texts, clustered with no labels and then with three for each cluster.

Usage: python texts.py TABLE.csv PICTURE WORD

The table's first column holds the texts, and its second their classes. Only the classes
whose names contain WORD are used.
"""

import sys

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import kronfw
from kronfw.metrics import clustering_accuracy

path, picture, word = sys.argv[1:]

table = pd.read_csv(path).iloc[:, :2].set_axis(["text", "class"], axis=1)
table = table[table["class"].str.contains(word, regex=False)].sample(frac=1, random_state=100)
texts = table["text"].tolist()
y = table["class"].to_numpy(object)
n = len(set(y))

before = kronfw.KrTRR(n, random_state=0).fit(texts)
asked = before.rows_to_label(3 * n)
known = np.full(len(y), None)
known[asked] = y[asked]  # in real use, you would read these texts and label them
after = kronfw.KrTRR(n, random_state=0).fit(texts, known=known)

rest = np.setdiff1d(np.arange(len(y)), asked)
models = {"No labels": before, f"{len(asked)} labels": after}
figure = Figure(figsize=(13, 6), layout="constrained")
for ax, (name, model) in zip(figure.subplots(1, 2), models.items(), strict=True):
    accuracy = clustering_accuracy(y[rest], model.labels_[rest])
    title = f"{name}: {accuracy:.0%} of the other {len(rest)} texts right"
    print(title)
    kronfw.plot(model, "confusion", texts, y, ax=ax)
    ax.set_title(title)
figure.savefig(picture)
