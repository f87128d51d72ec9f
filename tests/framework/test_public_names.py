from pathlib import Path

import yaml

import kronfw

ROOT = Path(__file__).parents[2]


def test_the_reference_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in kronfw.__all__ if f"`{name}`" not in page] == []


def test_the_citation_names_this_version():
    citation = (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert yaml.safe_load(citation)["version"] == kronfw.__version__
