"""The report, and the other ways to look at a model from Python."""

import json
import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.spatial import KDTree
from sklearn.decomposition import PCA
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.manifold import trustworthiness
from sklearn.metrics import silhouette_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import kronfw
from kronfw import InputError, KrTRR
from kronfw._data import Dataset
from kronfw._report.findings import Findings
from kronfw._report.page import write_page

MARKUP = '</script><img src=x onerror="document.title=1"><b>bold</b>'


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
    names = [label.text.split("\n") for label in found(".label")]
    assert sorted(map(", ".join, names)) == sorted(model.cluster_names_)
    ActionChains(browser).move_to_element(points[0]).perform()
    assert MARKUP in WebDriverWait(browser, 30).until(lambda _: found("#tip")[0].text)
    Select(found("#colouring")[0]).select_by_value("truth")
    assert [entry.text for entry in found("#legend span")] == ["<i>0", "<i>1", "<i>2"]

    width = "const [a, b] = document.getElementById('map').layout.xaxis.range; return b - a"
    before = browser.execute_script(width)
    found("[data-title='Zoom in']")[0].click()
    assert browser.execute_script(width) < before
    assert (browser.title, found("img[onerror]")) == (f"Clusters of {MARKUP}", [])
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert [line for line in browser.get_log("browser") if line["level"] == "SEVERE"] == []


def test_the_labels_of_many_clusters_stay_apart_and_zooming_adds_to_them(browser, tmp_path):
    from selenium.webdriver.support.ui import WebDriverWait

    rng, y = np.random.default_rng(0), np.arange(1_500) % 100
    X = pd.DataFrame(rng.normal(size=(100, 30))[y] + 0.3 * rng.normal(size=(1_500, 30)))
    model = KrTRR(100, random_state=0).fit(X := X.add_prefix("<b>"))
    kronfw.write_report(model, X, page := tmp_path / "a.html")

    # No cluster collapses: on a map 1,000 pixels wide, a typical dot is clear of the nearest one.
    positions = np.transpose(data_of(page)["places"])
    gaps = KDTree(positions).query(positions, 2)[0][:, 1]
    assert np.median(gaps) > 0.003 * np.ptp(positions[:, 0])
    assert silhouette_score(positions, model.labels_) > 0.5

    def labels():
        script = """return [...document.querySelectorAll('.label')].map((label) =>
            ({text: label.innerText, ...label.getBoundingClientRect().toJSON()}))"""
        found = browser.execute_script(script)
        for a, b in combinations(found, 2):
            across = a["right"] <= b["left"] + 1 or b["right"] <= a["left"] + 1
            assert across or a["bottom"] <= b["top"] + 1 or b["bottom"] <= a["top"] + 1
        return [label["text"] for label in found]

    browser.get(page.as_uri())
    assert len(names := WebDriverWait(browser, 30).until(lambda _: labels())) >= 80
    assert all(re.fullmatch(r"(high|low) <b>\d+", name) for name in names)
    browser.find_element("css selector", "[data-title='Zoom in']").click()
    WebDriverWait(browser, 30).until(lambda _: "\n" in labels()[0])


def test_the_page_gives_the_score_of_each_view(table, tmp_path):
    model = KrTRR(2, random_state=0).fit(table[0])  # for three, the first view would be decisive
    kronfw.write_report(model, table[0], page := tmp_path / "a.html")
    assert len(model.view_scores_) > 1
    for name, score in model.view_scores_.items():
        assert f"{score:.1f}  {name}: " in page.read_text()


def test_the_page_gives_warnings_the_source_of_the_count_and_known_classes(table, tmp_path):
    X, _ = table
    model = KrTRR(3, random_state=0).fit(X)
    model.cluster_classes_ = [None, MARKUP, None]
    findings = Findings(Dataset("", X), model, model.labels_, model.confidence_)
    write_page(page := tmp_path / "a.html", findings, "", {})
    assert not re.search("<b>Warning|true classes", page.read_text())

    write_page(page, findings, "", {}, warnings=["<i>Few rows"], count_from_labels=True)
    for text in ("</b> &lt;i&gt;Few rows", "the number of true classes"):
        assert text in page.read_text()
    assert data_of(page)["names"]["1"][0] == MARKUP[:40]
    assert MARKUP[:20] not in page.read_text()
    tick = kronfw.plot(model, "affinity").axes[0].get_yticklabels()[1]
    assert tick.get_text().startswith(MARKUP[:20])


def test_a_pipeline_is_described_by_the_rows_that_it_was_given(table, texts, client, tmp_path):
    X, y = table
    pipeline = make_pipeline(StandardScaler(), make_pipeline(PCA(2), KrTRR(3, random_state=0)))
    kronfw.write_report(pipeline.fit(X), X, page := tmp_path / "a.html")
    assert {name[0] for name in data_of(page)["names"].values()} == {"high a", "high b", "high c"}
    assert len(kronfw.plot(pipeline, "embedding", X).axes[0].collections[0].get_offsets()) == 240
    run = client.get_run(kronfw.log_run(pipeline, X, y, uri=client.tracking_uri))
    assert (run.data.metrics["accuracy"], run.data.params["n_features"]) == (1, "2")
    with pytest.raises(InputError, match="earlier steps"):
        kronfw.log_run(pipeline, X, uri=client.tracking_uri, log_model=True)
    with pytest.raises(InputError, match="ends in one; got StandardScaler"):
        kronfw.plot(pipeline[:1], "affinity")

    pipeline = make_pipeline(TfidfVectorizer(), KrTRR(3, random_state=0)).fit(texts[0])
    kronfw.write_report(pipeline, texts[0], page)
    weather = data_of(page)["names"][str(pipeline[-1].labels_[0])]
    assert weather[0] in "rain wind snow cloud frost"


def test_c_is_drawn_in_the_order_of_the_true_classes_and_the_solver_by_step(planes):
    X, y = planes
    model = kronfw.SSC(3, protocol="paper", random_state=0).fit(X)
    order = np.argsort(y, kind="stable")
    drawn = kronfw.plot(model, "coefficients", y=y).axes[0].images[0].get_array()
    C = model.representation_.toarray()
    np.testing.assert_allclose(drawn, abs(C)[np.ix_(order, order)], atol=1e-6)
    model = kronfw.SubspaceClustering(3, method="lrssc", protocol="paper").fit(X)
    curves = kronfw.plot(model, "convergence").axes[0].lines
    assert [curve.get_xdata()[-1] for curve in curves] == [model.n_iter_] * 3


@pytest.mark.parametrize("name", ["affinity", "eigenvalues", "confusion", "embedding", "samples"])
def test_a_picture_is_drawn_on_the_given_axes_alone(name, table):
    X, y = table
    model = KrTRR(3, image_shape=(1, 3), features="none", random_state=0).fit(X)
    figure = Figure(figsize=(4, 2))
    left, right = figure.subplots(1, 2)
    assert kronfw.plot(model, name, X, y, ax=right) is figure
    assert (left.has_data(), right.has_data(), len(figure.axes)) == (False, True, 2)
    assert list(figure.get_size_inches()) == [4, 2]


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
