"""The report, and the other ways to look at a model from Python."""

import json
import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from sklearn.manifold import trustworthiness

import kronfw
from kronfw import InputError, KrTRR

MARKUP = '</script><img src=x onerror="document.title=1"><b>bold</b>'


@pytest.fixture
def browser(tmp_path):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver on the PATH")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = "headless disable-gpu disable-background-networking disable-component-update"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    for flag in [*flags.split(), "window-size=1200,1000", f"user-data-dir={tmp_path}/profile"]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
        yield opened


@pytest.fixture(scope="module")
def table():
    rng, y = np.random.default_rng(0), np.arange(240) % 3
    frame = pd.DataFrame(rng.normal(size=(240, 3)) + 8 * np.eye(3)[y], columns=list("abc"))
    return frame.set_axis([f"id{i}" for i in range(240)]), y


def data_of(page):
    return json.loads(re.search(r'id="data">(.*?)</script>', page.read_text())[1])


def test_the_page_works_in_a_browser_and_text_stays_text(browser, texts, tmp_path):
    from selenium.webdriver import ActionChains
    from selenium.webdriver.support.ui import Select, WebDriverWait

    X = [f"{text} {MARKUP}" for text in texts[0]]
    model = KrTRR(3, features="tfidf", random_state=0).fit(X)
    kronfw.write_report(model, X, tmp_path / "a.html", [f"<i>{y}" for y in texts[1]], name=MARKUP)
    browser.get((tmp_path / "a.html").as_uri())

    def found(selector):
        return browser.find_elements("css selector", selector)

    points = WebDriverWait(browser, 30).until(lambda _: found(".point"))
    assert (len(points), len(found(".card"))) == (60, 3)
    ActionChains(browser).move_to_element(points[0]).perform()
    assert MARKUP in WebDriverWait(browser, 30).until(lambda _: found("#tip")[0].text)
    Select(found("#colouring")[0]).select_by_value("truth")
    assert [entry.text for entry in found("#legend span")] == ["<i>0", "<i>1", "<i>2"]

    width = "const [a, b] = document.getElementById('map').layout.xaxis.range; return b - a"
    before = browser.execute_script(width)
    found("[data-title='Zoom in']")[0].click()
    assert browser.execute_script(width) < before
    assert (browser.title, found("img")) == (f"Clusters of {MARKUP}", [])
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert [line for line in browser.get_log("browser") if line["level"] == "SEVERE"] == []


def test_cards_name_the_column_that_sets_a_cluster_apart(table, tmp_path):
    X, y = table
    model = KrTRR(3, random_state=0).fit(X)
    kronfw.write_report(model, X, page := tmp_path / "a.html")
    for kind, column in enumerate("abc"):
        card = page.read_text().split(f'data-cluster="{model.labels_[kind]}"')[1]
        name, mean = re.search(r'<th class="high">(\w)</th><td>(\S+) vs', card).groups()
        assert (name, float(mean)) == (column, pytest.approx(X[column][y == kind].mean(), abs=0.01))
    data = data_of(page)
    assert data["captions"][:240] == list(X.index)
    assert trustworthiness(X, np.transpose(data["places"]), n_neighbors=10) > 0.93


def test_a_page_of_many_images_is_a_small_sample(tmp_path, subspaces):
    X, _ = subspaces([4_000] * 3, ambient=16)
    model = KrTRR(3, image_shape=(4, 4), features="unit", random_state=0).fit(X)
    kronfw.write_report(model, X, page := tmp_path / "a.html")
    assert len(data_of(page)["clusters"]) <= 3_000
    assert page.stat().st_size < 10e6


def test_the_command_line_writes_the_page_and_attaches_it(command, planes_file):
    done = command(planes_file, "report=my page.html", "plots=true", "seed=4", "save_model=m.npz")
    assert f"<pre>kronfw {planes_file} seed=4</pre>" in done.artifact("report.html").read_text()
    assert done.artifact("embedding.png").exists()
    assert command(planes_file, "load_model=m.npz", "report=applied.html").status == 0
    with open("my page.html") as fitted, open("applied.html") as applied:  # noqa: PTH123
        assert fitted.read().count('class="card"') == applied.read().count('class="card"') == 3


def test_pictures_are_figures_and_say_what_they_need(table):
    X, y = table
    model = KrTRR(3, random_state=0).fit(X)
    assert len(kronfw.plot(model, "embedding", X).axes[0].collections[0].get_offsets()) == 240
    assert [text.get_text() for text in kronfw.plot(model, "confusion", y=y).axes[0].texts] == [
        "80"
    ] * 3
    with pytest.raises(InputError, match="only affinity, eigenvalues"):
        kronfw.plot(model, "confusion")
    with pytest.raises(InputError, match="X has 5 rows"):
        kronfw.plot(model, "embedding", X[:5])


def test_a_model_from_python_is_logged_and_served(table, client, tmp_path, monkeypatch):
    import mlflow

    monkeypatch.chdir(tmp_path)
    X, y = table
    model = KrTRR(3, k=2, random_state=7).fit(X)
    assert not list(tmp_path.iterdir())
    run = client.get_run(kronfw.log_run(model, X, y, uri=client.tracking_uri, log_model=True))
    assert (run.data.metrics["accuracy"], run.data.params["seed"]) == (1, "7")
    assert {"report.html", "labels.csv"} < {f.path for f in client.list_artifacts(run.info.run_id)}

    folder = client.get_logged_model(run.outputs.model_outputs[0].model_id).artifact_location
    served = mlflow.pyfunc.load_model(folder)
    assert served.metadata.signature.inputs.input_names() == list("abc")
    assert np.array_equal(served.predict(X[list("cba")].round().astype(int)), model.labels_)
