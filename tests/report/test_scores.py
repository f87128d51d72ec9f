from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kronfw import InputError
from kronfw._report.scores import accuracy, confusion, scores


@pytest.mark.parametrize("truth", [[-2, -2, 5, 5], ["b", "b", "a", "a"]])
def test_the_names_of_the_classes_do_not_matter(truth):
    assert scores(truth, [0, 0, 1, 1]) == {"accuracy": 1, "nmi": 1, "ari": 1}


def test_only_one_cluster_can_match_a_class():
    assert accuracy([0, 0, 1, 1], [0, 1, 2, 2]) == 0.75


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1))
def test_accuracy_is_the_best_over_all_matchings(pairs):
    truth, labels = np.transpose(pairs)
    best = max(np.mean(np.array(names)[labels] == truth) for names in permutations(range(4)))
    assert accuracy(truth, labels) == pytest.approx(best)


def test_confusion_names_its_rows_and_columns():
    counts, classes, clusters = confusion(["a", "a", "b", "a"], [7, 7, 3, 5])
    assert counts.tolist() == [[2, 0, 1], [0, 1, 0]]
    assert (classes.tolist(), clusters.tolist()) == (["a", "b"], [7, 3, 5])


def test_a_class_for_every_point_is_refused_before_allocating():
    with pytest.raises(InputError, match="labels="):
        accuracy(np.arange(20_000), np.arange(20_000))
