"""What a command's report says about the run itself."""

from pathlib import Path

import numpy as np
import pytest

import kronfw


def test_the_page_repeats_warnings_and_says_if_true_labels_gave_the_count(command, planes):
    X, y = planes
    X[0, 0] = np.nan
    np.savez("in.npz", X=X, y=y)
    warning = command("input=in.npz", "report=a.html").err.splitlines()[0].removeprefix("Warning: ")
    assert f"<b>Warning:</b> {warning}" in Path("a.html").read_text()
    assert "the number of true classes" in Path("a.html").read_text()
    command("input=in.npz", "n_clusters=3", "report=a.html")
    assert "the number of true classes" not in Path("a.html").read_text()

    with pytest.warns(kronfw.ClusteringWarning):
        model = kronfw.KrTRR(3, random_state=0).fit(X)
    kronfw.write_report(model, X, "b.html")
    assert f"<b>Warning:</b> {warning}" in Path("b.html").read_text()
