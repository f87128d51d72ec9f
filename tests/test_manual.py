"""The commands and snippets of the README and the manual, run in their order on the page.

Fenced blocks are run. Indented ones need something that a reader must supply.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import sparse
from scipy.io import mmwrite, savemat
from sklearn.datasets import load_digits

ROOT = Path(__file__).parents[1]


def blocks_of(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(r"^```(bash|python)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def follow(page, command):
    assert blocks_of(page)
    for language, code in blocks_of(page):
        if language == "python":
            subprocess.run([sys.executable, "-c", code], check=True)
            continue
        # What comes before kronfw's arguments installs it, which .ci/run has done.
        for arguments in re.findall(r"(?:^|-m )kronfw (.*)", code, re.MULTILINE):
            done = command(*shlex.split(arguments))
            assert done.status == 0, done.err
            assert {run.info.status for run in done.runs} == {"FINISHED"}
            for output in re.findall(
                r"(?:output|output_table|reconstruction|report)=(\S+)", arguments
            ):
                assert Path(output).stat().st_size


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        *(f"docs/{name}.md" for name in ("index", "runs", "scale", "known-labels", "subspaces")),
    ],
)
def test_a_page_runs(page, command):
    follow(page, command)


def test_the_recipes_run_on_files_of_their_kinds(command, texts, monkeypatch, tmp_path):
    monkeypatch.setenv("KRONFW_CACHE", str(tmp_path / "cache"))
    rng, y = np.random.default_rng(0), np.arange(300) % 3
    np.save("embeddings.npy", rng.normal(size=(3, 64))[y] + 0.5 * rng.normal(size=(300, 64)))
    pd.DataFrame({"body": texts[0]}).to_csv("tickets.csv")

    digits = load_digits()
    np.save("pixels.npy", digits.data[:300])
    Path("scans").mkdir()
    for number, image in enumerate(digits.images[digits.target < 3][:60]):
        Image.fromarray(np.uint8(15 * image)).save(f"scans/{number}.png")

    (cells := Path("filtered_feature_bc_matrix")).mkdir()
    mmwrite(cells / "matrix.mtx", sparse.coo_array(rng.poisson(rng.gamma(0.3, size=(3, 400))[y]).T))
    (cells / "barcodes.tsv").write_text("".join(f"cell{i}\n" for i in range(300)))
    (cells / "features.tsv").write_text(
        "".join(f"E{i}\tG{i}\tGene Expression\n" for i in range(400))
    )

    sizes = pd.DataFrame(5 * np.eye(3)[y] + rng.normal(size=(300, 3)), columns=list("abc"))
    sizes.iloc[7, 1] = np.nan
    words = {"species": np.array(["Adelie", "Chinstrap", "Gentoo"])[y]}
    words |= {"island": rng.choice(["Biscoe", "Dream"], 300), "sex": rng.choice(["f", "m"], 300)}
    sizes.assign(**words).to_csv("penguins.csv", index=False)

    crops = np.repeat(np.arange(20) // 7, 24).reshape(20, 24)
    spectra = rng.uniform(1, 9, (3, 1)) + rng.normal(0, 0.05, (3, 30)).cumsum(axis=1)
    savemat("scene.mat", {"cube": spectra[crops] + rng.normal(0, 0.1, (20, 24, 30))})
    savemat("scene_truth.mat", {"truth": crops + 1})

    follow("docs/recipes.md", command)
    assert len(pd.read_csv("pixels.csv")) == 20 * 24
    assert pd.read_csv("cells.csv")["cluster"].nunique() == 3
    assert pd.read_csv("clustered.csv").groupby("species")["cluster"].nunique().max() == 1


def test_the_listings_are_the_files_that_they_name():
    pages = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))
    listings = re.findall(r'^```\w+ title="(.*?)"\n(.*?)^```', pages, re.MULTILINE | re.DOTALL)
    assert listings
    for name, code in listings:
        assert (ROOT / name).read_text(encoding="utf-8").endswith(code), name
