"""The README's tables, copied from the manual's."""

import re
from argparse import Namespace
from collections.abc import Iterator

from benchmarks.contenders import FAISS, PYNNDESCENT
from benchmarks.manual import cell


def paper(options: Namespace) -> Iterator[str]:
    """KrTRR at the largest size of each of the paper's tables, as the other suites wrote it."""
    yield "| KrTRR | In the paper | kronfw |\n|---|--:|--:|"
    for title, suite, size in [
        ("CMU PIE faces, 60 people", "pie", "60"),
        ("MNIST, 70,000 digits", "mnist", "70,000"),
        ("Five crossing subspaces, 100,000 points", "synthetic", "100,000"),
    ]:
        theirs, ours = (_with_time(cell(suite, "KrTRR |", size, below)) for below in (1, 0))
        yield f"| {title} | {theirs} | {ours} |"


def _with_time(text: str) -> str:
    accuracy, seconds = re.findall(r"([\d.]+).*\(([\d.,]+ s)", text)[0]
    return f"{float(accuracy):.1f}% in {seconds}"


def headlines(options: Namespace) -> Iterator[str]:
    """The README's figures, from the tables that the other suites wrote."""
    yield "| | kronfw | Others |\n|---|--:|---|"
    yield _race("100,000 points on crossing subspaces", "Synthetic, 100,000", FAISS)
    yield _race("MNIST, 70,000 digits, on gradient histograms", "MNIST, 70,000", PYNNDESCENT)
    lines = [_mean("flats", "6 linear, 1 in 5", name) for name in ("KrTRR", "True flats")]
    yield "| Six lines through the origin | {}% | The true lines {} |".format(*lines)
    yield _accuracy("10 sets of faces, objects and characters", "images", "images (", "UMAP")
    yield _accuracy("83 real sets of ten kinds", "real", "All (", "UMAP", "Leiden")
    ours, leiden = (_mean("real", f"{name} with no count: AMI", "All") for name in _UNCOUNTED)
    yield f"| The same with no count: adjusted mutual information | {ours} | Leiden {leiden} |"
    yield _accuracy("32 sets of shapes in two or three dimensions", "shapes", "shapes (", "Genie")


_UNCOUNTED = "KrTRR", "Leiden"


def _mean(suite: str, row: str, column: str) -> str:
    return cell(suite, row, column).split()[0]


def _accuracy(title: str, suite: str, row: str, *peers: str) -> str:
    others = (f"{name} {_mean(suite, row, name)}" for name in (*peers, "Spectral", "k-means"))
    return f"| {title} | {_mean(suite, row, 'KrTRR')}% | {', '.join(others)} |"


def _race(title: str, work: str, peer: str) -> str:
    row = f"{work} | {peer}"
    ours, theirs = cell("races", row, "Accuracy").split("; ")
    seconds, their_seconds = (cell("races", row, name) for name in ("Seconds", "Its seconds"))
    return f"| {title} | {ours}% in {seconds} s | {peer}: {theirs}% in {their_seconds} s |"
