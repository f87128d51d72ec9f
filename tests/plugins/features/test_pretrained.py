"""With the real default models, which are downloaded on first use."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from sklearn.datasets import load_sample_images
from sklearn.preprocessing import normalize

import kronfw
from kronfw import Context, InputError, KrTRR
from kronfw.metrics import clustering_accuracy as accuracy
from kronfw_plugins.features.pretrained import Photos, Sentences, is_installed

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
    assert model._state.preprocessor.encoder.revision_ == revision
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
    np.testing.assert_allclose(
        model._state.numbers(texts[0], Context(1)).given, reference.encode(texts[0]), atol=1e-4
    )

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


def embedded(features, items):
    items = np.array(list(map(str, items)), object)
    features.fit(items, kronfw.Context(len(items)))
    return features.transform(items)


def unit(vectors):
    return normalize(np.asarray(vectors))


def test_a_bare_name_is_found_and_a_prompt_goes_before_each_text():
    texts, features = ["a storm", "a loan"], Sentences("all-MiniLM-L6-v2", prompt="query: ")
    plain = embedded(Sentences(), [*texts, *(f"query: {text}" for text in texts)])
    np.testing.assert_allclose(embedded(features, texts), plain[2:], atol=1e-5)
    assert features.model_ == Sentences().model
    assert abs(plain[2:] - plain[:2]).max() > 0.01


@pytest.mark.parametrize("nested", [False, True])
def test_pickled_weights_are_refused_in_any_module(nested, tmp_path, monkeypatch):
    from sentence_transformers import SentenceTransformer, models

    model, dense = SentenceTransformer(Sentences().model), models.Dense(384, 4)
    model.append(models.Router({"a": [dense]}, default_route="a") if nested else dense)
    model.save(str(folder := tmp_path / "model"), create_model_card=False)
    assert embedded(Sentences(str(folder)), ["a storm"]).shape == (1, 4)

    [weights] = folder.glob("*/**/model.safetensors")
    weights.unlink()
    dense.save(str(weights.parent), safe_serialization=False)
    monkeypatch.setattr("torch.load", pytest.fail)
    with pytest.raises(InputError, match=r"pickled weights \(.*Dense/pytorch_model.bin\)"):
        embedded(Sentences(str(folder)), ["a storm"])


def test_a_missing_folder_is_not_looked_for_on_the_hub():
    with pytest.raises(InputError, match="it is not a folder"):
        embedded(Sentences("./absent"), ["a storm"])


@pytest.fixture
def pictures(tmp_path):
    """Two files of different shapes."""
    paths = [tmp_path / "a.png", tmp_path / "b.png"]
    for path, photograph, width in zip(paths, load_sample_images().images, (90, 40), strict=True):
        Image.fromarray(photograph[::7, ::7][:, :width]).save(path)
    return paths


def test_dinov2_is_resized_to_256_and_cropped_to_224(pictures):
    import torch
    from transformers import AutoModel

    with Image.open(pictures[0]) as image:
        width = 256 * image.width // image.height
        pixels = np.asarray(image.resize((width, 256), Image.Resampling.BICUBIC)) / 255
    pixels = pixels[16:240, (width - 224) // 2 :][:, :224]
    pixels = (pixels - [0.485, 0.456, 0.406]) / [0.229, 0.224, 0.225]
    batch = torch.tensor(pixels.transpose(2, 0, 1)[None], dtype=torch.float32)
    expected = AutoModel.from_pretrained(Photos().model)(batch).last_hidden_state[:, 0].detach()

    # The cache holds the same picture by the first recipe, which must not be served.
    old = kronfw.load_model(Path(__file__).parents[2] / "stored/recipe-1/photos.npz")
    assert abs(old._state.numbers(pictures[:1], Context(1)).given - unit(expected)).max() > 0.01
    np.testing.assert_allclose(embedded(Photos(), pictures[:1]), unit(expected), atol=1e-4)


def tiny_model(kind, folder):
    """Save a model with random weights, and a processor that squeezes pictures to 32 × 32."""
    import torch
    import transformers as t

    torch.manual_seed(0)
    layers = {"hidden_size": 8, "intermediate_size": 8, "num_hidden_layers": 1}
    vit = layers | {"num_attention_heads": 1, "image_size": 32, "patch_size": 8}
    swin = {"image_size": 32, "embed_dim": 8, "depths": [1], "num_heads": [1], "window_size": 4}
    resnet = {"embedding_size": 8, "hidden_sizes": [8], "depths": [1]}
    model = {
        "vit": lambda: t.ViTForImageClassification(t.ViTConfig(**vit)),
        "swin": lambda: t.SwinForImageClassification(t.SwinConfig(**swin)),
        "resnet": lambda: t.ResNetForImageClassification(t.ResNetConfig(**resnet)),
        "clip": lambda: t.CLIPModel(t.CLIPConfig(text_config=layers, vision_config=vit)),
        "mae": lambda: t.ViTMAEModel(t.ViTMAEConfig(**vit)),
    }[kind]()
    model.save_pretrained(folder)
    settings = {"image_processor_type": "ViTImageProcessor", "size": {"height": 32, "width": 32}}
    (folder / "preprocessor_config.json").write_text(json.dumps(settings))
    return model.eval().requires_grad_(False)


@pytest.mark.parametrize("kind", ["vit", "swin", "resnet", "clip"])
def test_a_photo_is_the_vector_that_the_model_itself_classifies(kind, pictures, tmp_path):
    import torch

    model = tiny_model(kind, tmp_path / kind)
    small = [Image.open(path).resize((32, 32), Image.Resampling.BILINEAR) for path in pictures]
    batch = torch.tensor(np.transpose(small, (0, 3, 1, 2)) / 127.5 - 1, dtype=torch.float32)
    if kind == "clip":
        expected = model(input_ids=torch.tensor([[0]]), pixel_values=batch).image_embeds
    else:
        model.classifier = torch.nn.Flatten()
        expected = model(batch).logits
    found = embedded(Photos(str(tmp_path / kind)), pictures)
    np.testing.assert_allclose(found, unit(expected), atol=1e-4)


def test_a_model_whose_recipe_cannot_be_followed_is_refused(pictures, tmp_path):
    def refused(reason):
        with pytest.raises(InputError, match=reason):
            embedded(Photos(str(folder)), pictures)

    tiny_model("mae", folder := tmp_path / "model")
    refused("no pooling")
    tiny_model("vit", folder)
    config = json.loads((folder / "config.json").read_text())
    (folder / "preprocessor_config.json").write_text('{"size": 48}')
    refused("it fails on them")
    (folder / "config.json").write_text(json.dumps(config | {"num_hidden_layers": 2}))
    refused("lack some weights")
    (folder / "preprocessor_config.json").unlink()
    refused("no preprocessor_config.json")
    (folder / "model.safetensors").rename(folder / "pytorch_model.bin")
    refused("pickled weights")


def test_floats_and_deep_integers_embed_as_their_8_bit_picture(pictures, tmp_path):
    tiny_model("swin", tmp_path / "model")
    grey = np.array(Image.open(pictures[0]).convert("L"))
    grey[0, :2] = 0, 255
    floats = [np.float32(grey / 255 * top + low) for low, top in [(0, 1), (0, 1.02), (-1, 2)]]
    integers = [np.uint16(grey) * 257, np.uint16(grey) * 16, np.int32(grey) * 1000]
    paths = [tmp_path / f"{i}.tif" for i in range(8)]
    for path, values in zip(paths, [grey, np.float32(grey), *floats, *integers], strict=True):
        Image.fromarray(values).save(path)
    features = Photos(str(tmp_path / "model"))
    vectors = embedded(features, paths)
    np.testing.assert_allclose(vectors, vectors[[0] * 8], atol=1e-5)

    for values, reason in [(np.full((3, 3), np.nan), "NaN"), (np.ones((1, 600)), "too narrow")]:
        Image.fromarray(np.float32(values)).save(paths[0])
        with pytest.raises(InputError, match=reason):
            embedded(features, paths[:1])
