"""With the real default models, which are downloaded on first use."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from sklearn.datasets import load_sample_images

import kronfw
from kronfw import InputError, KrTRR
from kronfw._report.scores import accuracy
from kronfw_plugins.features.pretrained import Sentences, is_installed

pytestmark = pytest.mark.skipif(not is_installed(), reason="needs the pretrained extra")


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("KRONFW_CACHE", str(tmp_path / "cache"))


def test_texts_are_embedded_once_and_the_model_is_on_record(command, texts, monkeypatch):
    pd.DataFrame({"body": texts[0], "label": texts[1]}).to_csv("tickets.csv", index=False)
    [run] = command("input=tickets.csv", "save_model=m.npz").runs
    assert run.data.metrics["accuracy"] == 1
    assert run.data.params["fitted.features.model"] == Sentences().model
    assert re.fullmatch("[0-9a-f]{40}", revision := run.data.params["fitted.features.revision"])

    model = kronfw.load_model("m.npz")
    assert model._intake.encoder.revision_ == revision
    # No word of this is in any text.
    assert model.predict(["Tomorrow will be stormy and cold"]) == model.labels_[0]
    monkeypatch.setattr(Sentences, "load", None)
    assert command("input=tickets.csv", "method=krssc").runs[0].data.metrics["accuracy"] == 1


def test_a_folder_is_a_model_unless_it_has_code(texts, tmp_path):
    from huggingface_hub import hf_hub_download
    from sentence_transformers import SentenceTransformer

    reference = SentenceTransformer(Sentences().model)
    reference.save(str(folder := tmp_path / "model"), create_model_card=False)
    model = KrTRR(3, features={"name": "sentences", "model": str(folder)}).fit(texts[0])
    np.testing.assert_allclose(model._numbers(texts[0]), reference.encode(texts[0]), atol=1e-4)

    shutil.copy(hf_hub_download(Sentences().model, "modules.json"), folder)
    modules = json.loads((folder / "modules.json").read_text())
    modules[0]["type"] = "extra.Module"
    (folder / "modules.json").write_text(json.dumps(modules))
    with pytest.raises(InputError, match="has changed since the fit"):
        model.predict(["something new"])
    with pytest.raises(InputError, match="code of its own"):
        model.fit(texts[0])


def test_with_no_network_the_message_says_what_to_do(texts, monkeypatch):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    with pytest.raises(InputError, match=r"features\.model=FOLDER, or use features=tfidf"):
        KrTRR(3, features={"name": "sentences", "model": "not/downloaded"}).fit(texts[0])


def test_crops_of_any_size_go_with_their_photograph(command, tmp_path):
    rng = np.random.default_rng(0)
    for name, photograph in zip("ab", load_sample_images().images, strict=True):
        (tmp_path / "photos" / name).mkdir(parents=True)
        for i, (top, left, width) in enumerate(rng.integers(0, 120, (8, 3))):
            crop = Image.fromarray(photograph[top : top + 300, left : left + 380 + width])
            crop.save(tmp_path / "photos" / name / f"{i}.{'png' if i % 2 else 'JPG'}")
    done = command("input=photos", "features=photos", "save_model=m.npz")
    assert done.runs[0].data.metrics["accuracy"] == 1
    labels = kronfw.load_model("m.npz").predict(sorted(tmp_path.glob("photos/*/*")))
    assert accuracy([0] * 8 + [1] * 8, labels) == 1
