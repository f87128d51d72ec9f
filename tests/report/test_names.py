from types import SimpleNamespace

import numpy as np
import pandas as pd

from kronfw._data import Dataset
from kronfw._report.findings import Findings


def names(columns, model=None):
    """Each column gives its value in each cluster."""
    frame = pd.DataFrame(columns)
    labels = np.repeat(frame.index, 4)
    dataset = Dataset("", frame.iloc[labels], columns=list(frame))
    found = Findings(dataset, model, np.asarray(labels), None).names
    return [", ".join(found[cluster]) for cluster in frame.index]


def test_measurements_become_plain_words():
    found = names({"bill_length_mm": [50, 40, 44], "Weight (kg)": [6, 3, 6]})
    assert found[:2] == ["long bill, heavy", "light, short bill"]
    assert names({"income [EUR]": [9, 1]}) == ["high income [EUR]", "low income [EUR]"]


def test_categories_and_flags_are_named_by_their_value():
    assert names({"plan": ["free", "paid"]}) == ["plan = free", "plan = paid"]
    assert names({"smoker": [True, False]}) == ["smoker = True", "smoker = False"]


def test_clusters_that_differ_only_in_degree_get_different_names():
    expected = ["age ≈ 10", "age ≈ 30", "near the average", "age ≈ 70", "age ≈ 90"]
    assert names({"age": [10, 30, 50, 70, 90]}) == expected


def test_a_known_class_leads_even_if_it_is_zero():
    state = SimpleNamespace(preprocessor=SimpleNamespace(kind="numbers"))
    model = SimpleNamespace(_state=state, cluster_classes_=[0, None])
    assert names({"age": [9, 1]}, model) == ["0, high age", "low age"]
