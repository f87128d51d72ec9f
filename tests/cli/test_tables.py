"""The table of settings by sets: its figures against references, and its file formats."""

import csv
import io
import shutil
import subprocess

import numpy as np
import pytest
from markdown_it import MarkdownIt
from scipy import stats

from kronfw._experiments.tables import formats
from kronfw._experiments.tables.comparison import comparison
from kronfw._experiments.tables.results import Result
from kronfw._experiments.tables.statistics import holm, over_sets
from kronfw._experiments.tables.text import aligned, as_text

AWKWARD = ["a_b & 50% #1 {x}", r"\input{no} $x^2$ ~", "[1] <b>|*c*`", "=1+1", "é 字 --ñ", "ROWS"]


def result(setting, data, *percents, lam=""):
    trials = {seed: {"accuracy": p / 100, "seconds": 1.0} for seed, p in enumerate(percents)}
    return Result((setting,), data, trials, lam)


def lines_of(table):
    return list(csv.DictReader(io.StringIO(formats.as_csv(table))))


def test_means_ranks_and_tests_match_their_definitions():
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(3, 9, 4)) + rng.uniform(50, 90, (9, 1))
    scores += np.reshape([0, 4, 3.8], (3, 1, 1))
    results = [result("abc"[i], f"s{j}", *scores[i, j]) for i, j in np.ndindex(3, 9)]
    a, b, c = lines = lines_of(comparison(["method"], results, "accuracy"))
    means = scores.mean(axis=2).round(2)
    for i, line in enumerate(lines):
        assert float(line["s0"]) == means[i, 0]
        assert float(line["s0 sd"]) == pytest.approx(scores[i, 0].std(ddof=1), abs=0.005)
        rank = (means > means[i]).sum(axis=0).mean() + 1
        assert float(line["Mean rank"]) == pytest.approx(rank, abs=0.005)
        marked = [line[f"s{j} note"] == "best" for j in range(9)]
        is_lower = [["below" in other[f"s{j} note"] for j in range(9)] for other in lines]
        assert marked == list(np.any(is_lower, axis=0) & ~np.array(is_lower[i]))
    best, second = sorted([b, c], key=lambda line: line["Mean rank"])
    assert best["p"] == ""
    assert float(a["p"]) == pytest.approx(3 * 2 / 2**9, rel=0.01)  # nine losses, among three pairs
    alone = stats.wilcoxon(means[1], means[2]).pvalue
    assert float(second["p"]) == pytest.approx(min(2 * alone, 1), abs=0.02)
    tests = [stats.ttest_rel(scores[0, j], scores[means[:, j].argmax(), j]) for j in range(9)]
    for j, test in enumerate(tests):
        if not 0.05 / 3 < test.pvalue < 0.05 / 2:  # where the other comparison decides
            assert ("below" in a[f"s{j} note"]) == (test.pvalue < 0.05 / 3)


def test_equally_good_settings_are_seldom_marked():
    scores = np.random.default_rng(0).normal(80, 2, size=(200, 10, 5))
    results = [result(f"m{i}", f"s{j}", *scores[j, i]) for j, i in np.ndindex(200, 10)]
    lines = lines_of(comparison(["method"], results, "accuracy"))
    marked = [any("below" in line[f"s{j} note"] for line in lines) for j in range(200)]
    assert np.mean(marked) <= 0.05


def test_the_ranks_of_ties_are_split_and_an_odd_one_is_dropped():
    gains = np.array([5, -8, 17, 33, 6, 5, 7, 0, 22, 47, 9, 0, 63, 21]) / 1000
    ranks = stats.rankdata(abs(gains))
    assert ranks[gains < 0].sum() + ranks[gains == 0].sum() / 2 == 8.5
    z = (8.5 - 14 * 15 / 4) / np.sqrt(14 * 15 * 29 / 24)
    assert over_sets(gains, 0 * gains) == pytest.approx(2 * stats.norm.cdf(z), rel=0.02)
    assert over_sets(np.r_[gains, 0], np.zeros(15)) == over_sets(gains, 0 * gains)


def test_holms_correction():
    assert holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_trials_that_do_not_differ_get_no_spread_and_prove_nothing():
    results = [result("a", "s", 90, 90, 90), result("b", "s", 80, 80, 80)]
    text = formats.as_markdown(comparison(["method"], results, "accuracy"))
    assert "| a | 90.00† |" in text
    assert "| b | 80.00† |" in text
    assert "† The trials do not differ" in text


def test_a_missing_result_takes_its_set_out_of_the_ranks():
    cells = {"as": [90], "bs": [80], "cs": [], "at": [], "bt": [99], "ct": []}
    table = comparison(["method"], [result(*key, *v) for key, v in cells.items()], "accuracy")
    assert [line["Mean rank"] for line in lines_of(table)] == ["1.0", "2.0", ""]
    assert "1 of 2 sets" in as_text(table)


def test_the_best_lam_is_set_apart_from_the_automatic_one():
    curves = {"s": [70, 60, 65], "t": [80, 80, 10]}
    results = [
        result("a", data, value, lam=lam)
        for data, values in curves.items()
        for lam, value in zip(["0.1", "1.0", "10"], values, strict=True)
    ]
    automatic, best = lines_of(comparison(["method"], results, "accuracy", "lam_scale"))
    assert (automatic["section"], automatic["s"], automatic["t"]) == ("Automatic λ", "60.0", "80.0")
    assert (best["s"], best["s lam_scale"], best["t lam_scale"]) == ("70.0", "0.1", "1.0")
    assert "chosen with the true labels" in best["section"]


@pytest.fixture
def awkward():
    results = [result(a, b, 90 + i, 92) for i, a in enumerate(AWKWARD) for b in AWKWARD[:2]]
    return comparison(["lam_scale"], results, "accuracy")


def test_names_stay_text_in_a_csv(awkward):
    names = [line["lam_scale"] for line in lines_of(awkward)]
    assert names == [f"'{name}" if name == "=1+1" else name for name in AWKWARD]


def test_names_stay_text_on_a_terminal():
    rows = [("[bold]a[/bold]", ":smile:\nmore", "1"), ("  字", "x" * 200, "100")]
    assert aligned(rows, n_labels=2).splitlines() == [
        f"[bold]a[/bold]  {':smile:':200}    1",
        "                more",
        f"  字            {'x' * 200}  100",
    ]


def test_names_stay_text_in_markdown(awkward):
    page = MarkdownIt().enable("table").render(formats.as_markdown(awkward))
    assert page.count("<td>") == len(AWKWARD) * len(awkward.header)
    assert "<td>[1] &lt;b&gt;|*c*`</td>" in page
    assert "<td>a_b &amp; 50% #1 {x}</td>" in page


def test_names_stay_text_in_latex(awkward):
    text = formats.as_latex(awkward)
    assert r"a\_b \& 50\% \#1 \{x\} & " in text
    assert r"\textbackslash{}input\{no\} \$x\textasciicircum{}2\$" in text
    assert "\n{[}1{]}" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
@pytest.mark.parametrize("main", ["table.tex", "paper.tex"])
def test_latex_compiles_alone_and_in_a_paper(awkward, tmp_path, main):
    formats.write(tmp_path / "table.tex", awkward)
    paper = r"\documentclass{article}\begin{document}\input{table}\typeout{Went on}\end{document}"
    (tmp_path / "paper.tex").write_text(paper)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", main]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert (tmp_path / main).with_suffix(".pdf").exists()
    assert ("Went on" in done.stdout) == (main == "paper.tex")
