"""The report as a reader uses it: by keyboard and by touch, on a phone and on a desk."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits

import kronfw
from kronfw import KrTRR
from kronfw._report.colours import colour_of

pytestmark = pytest.mark.filterwarnings("ignore::kronfw.ClusteringWarning")
PHONE, DESK = 390, 1280


class Reader:
    def __init__(self, browser, page, width):
        self.browser, is_phone = browser, width == PHONE
        screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": is_phone}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": is_phone})
        browser.get(page.as_uri())
        self.wait("document.querySelector('.point')")

    def value(self, expression):
        return self.browser.execute_script(f"return {expression}")

    def wait(self, expression):
        from selenium.webdriver.support.ui import WebDriverWait

        return WebDriverWait(self.browser, 30, 0.05).until(lambda _: self.value(expression))

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def texts(self, selector):
        return self.value(f"[...document.querySelectorAll(`{selector}`)].map(e => e.textContent)")

    def press(self, name):
        from selenium.webdriver import ActionChains, Keys

        ActionChains(self.browser).send_keys(getattr(Keys, name)).perform()

    def tap(self, selector):
        x, y = self.value(
            f"""(e => {{ e.scrollIntoView({{block: 'center', behavior: 'instant'}});
            const box = e.getBoundingClientRect();
            return [box.x + box.width / 2, box.y + box.height / 2] }})
            (document.querySelector(`{selector}`))"""
        )
        self.browser.execute_async_script(  # the scroll's own event comes first
            "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))"
        )
        for kind, points in (("touchStart", [{"x": x, "y": y}]), ("touchEnd", [])):
            event = {"type": kind, "touchPoints": points}
            self.browser.execute_cdp_cmd("Input.dispatchTouchEvent", event)

    def choose(self, colouring):
        from selenium.webdriver.support.ui import Select

        Select(self.all("#colouring")[0]).select_by_value(colouring)

    def colours(self):
        return self.value("byId('map').data[0].marker.color")

    def errors(self):
        return [line for line in self.browser.get_log("browser") if line["level"] == "SEVERE"]


def written(tmp_path_factory, model, X, y):
    kronfw.write_report(model, X, page := tmp_path_factory.mktemp("page") / "a.html", y)
    return page, model, y


@pytest.fixture(scope="module")
def flats(tmp_path_factory):
    """Flats of dimension 1, 2 and 3 at known angles, and strays. Two true labels are wrong."""
    rng, y = np.random.default_rng(0), np.r_[np.arange(300) % 3, [3] * 20]
    axes = np.eye(8)
    tilted = np.cos(np.pi / 6) * axes[0] + np.sin(np.pi / 6) * axes[1]
    bases = [axes[:1], np.array([tilted, axes[2]]), axes[3:6], axes]
    X = np.array([rng.normal(size=len(bases[c])) @ bases[c] for c in y])
    X += rng.normal(0, 0.002, X.shape)
    model = KrTRR(3, outliers=True, random_state=0).fit(X)
    y[[1, 4]] = 2
    return written(tmp_path_factory, model, X, np.array(["line", "plane", "solid", "stray"])[y])


@pytest.fixture(scope="module")
def hundred(tmp_path_factory):
    rng, y = np.random.default_rng(0), np.arange(1_500) % 100
    X = pd.DataFrame(rng.normal(size=(100, 30))[y] + 0.3 * rng.normal(size=(1_500, 30)))
    X = X.add_prefix("a_rather_long_name_of_a_measurement_")
    classes = np.array([f"the_class_that_has_the_number_{c}" for c in y])
    return written(tmp_path_factory, KrTRR(100, random_state=0).fit(X), X, classes)


@pytest.mark.parametrize("width", [PHONE, DESK])
def test_the_page_fits_the_screen_and_its_levels_line_up(browser, flats, hundred, width):
    for page, _, _ in (flats, hundred):
        reader = Reader(browser, page, width)
        reader.choose("truth")
        reader.value("document.querySelectorAll('details').forEach(e => e.open = true)")
        assert reader.value("document.documentElement.scrollWidth") <= width
        edges = reader.value(
            """[...document.querySelectorAll('.level div')].map(level =>
            [...level.children].map(band => band.getBoundingClientRect().right))"""
        )
        assert len(edges) > 1
        for coarse, fine in pairwise(edges):
            assert abs(np.subtract.outer(coarse, fine)).min(axis=1).max() < 1.5
        assert reader.errors() == []


def test_cards_give_dimensions_spectra_and_the_rows_to_check(browser, flats):
    page, model, _ = flats
    reader = Reader(browser, page, DESK)
    for row, dimension in enumerate([1, 2, 3]):
        card = f".card[data-cluster='{model.labels_[row]}']"
        assert reader.texts(f"{card} .subspace p") == [
            f"A linear subspace of dimension {dimension}"
        ]
        assert len(reader.all(f"{card} rect.own")) == dimension
        members = np.flatnonzero(model.labels_ == model.labels_[row])
        least = members[model.confidence_[members].argmin()]
        assert reader.texts(f"{card} .unsure li")[0].startswith(f"row {least + 1}0.")
    plane = f".card[data-cluster='{model.labels_[1]}']"
    assert reader.texts(f"{plane} .misplaced li")[:2] == ["row 2solid", "row 5solid"]
    assert reader.texts("#pairs td") == ["30°", *reader.texts("#pairs td")[1:]]
    assert sorted(reader.texts("#pairs td")[1:]) == ["90°", "90°, 90°"]
    assert all(image.get_property("naturalWidth") for image in reader.all(".matrix img"))
    assert len(reader.all(".matrix img")) == 2
    assert reader.texts(".card[data-cluster='-1'] h3") == ["-1Outliers"]


@pytest.mark.parametrize("width", [PHONE, DESK])
def test_the_keyboard_picks_a_card_lets_it_go_and_moves_on(browser, flats, width):
    reader = Reader(browser, flats[0], width)
    first = reader.all(".card button")[0]
    browser.execute_script("arguments[0].focus()", first)
    for key in ("ENTER", "SPACE"):
        reader.press(key)
        assert first.get_attribute("aria-pressed") == "true"
        assert len(set(reader.value("byId('map').data[0].marker.opacity"))) == 2
        reader.press("ESCAPE")
        assert (first.get_attribute("aria-pressed"), reader.all(".picked")) == ("false", [])
    reader.value("addEventListener('keydown', e => window.cancelled ||= e.defaultPrevented)")
    reader.press("TAB")
    reader.press("ENTER")
    assert (len(reader.all("details[open]")), reader.all(".picked")) == (1, [])
    reader.press("PAGE_DOWN")
    assert reader.value("window.cancelled") is False


@pytest.mark.parametrize("name", ["flats", "hundred"])
def test_a_tap_shows_a_dots_row_and_picks_a_card(browser, name, request):
    reader = Reader(browser, request.getfixturevalue(name)[0], PHONE)
    reader.tap(".point:nth-child(7)")
    assert reader.wait("!byId('tip').hidden && byId('tip').textContent").startswith("row ")
    assert 0 <= reader.value("byId('tip').getBoundingClientRect().right") <= PHONE
    reader.tap(".card .note")
    reader.wait("document.querySelector('.picked') && byId('tip').hidden")
    assert reader.errors() == []


def test_the_map_moves_to_a_card_that_is_out_of_view(browser, hundred):
    reader = Reader(browser, hundred[0], DESK)
    for _ in range(3):
        reader.all("[data-title='Zoom in']")[0].click()
    in_view = set(reader.value("visibleDots().map(dot => dot.cluster)"))
    cluster = min(set(range(100)) - in_view)
    reader.all(f".card[data-cluster='{cluster}'] button")[0].click()
    reader.wait(f"visibleDots().filter(dot => dot.cluster == {cluster}).length == 15")
    assert reader.value("visibleDots().length") < 1_000  # it is still zoomed in


def test_true_labels_take_their_clusters_colours_and_agree_with_the_menu(browser, flats):
    page, model, y = flats
    reader = Reader(browser, page, DESK)
    by_cluster = reader.colours()
    reader.choose("truth")
    assert reader.colours()[:3] == [colour_of(model.labels_[row]) for row in (0, 2, 2)]
    assert {reader.colours()[-1]} & set(by_cluster) == set()
    by_truth = reader.colours()
    browser.get("about:blank")
    browser.back()
    reader.wait("document.querySelector('.point')")
    is_truth = reader.value("byId('colouring').value") == "truth"
    assert reader.colours() == (by_truth if is_truth else by_cluster) != y.tolist()


def test_known_classes_are_marked_and_words_are_found(browser, texts, tmp_path_factory):
    X = [*texts[0][:-1], f"{texts[0][-1]}{' and so on' * 30} Zebra"]
    known = ["weather", *[None] * 59]
    model = KrTRR(3, features="tfidf", random_state=0).fit(X, known=known)
    reader = Reader(browser, written(tmp_path_factory, model, X, None)[0], DESK)
    assert reader.texts(".card .known") == reader.texts(".label .known") == ["weather"]
    for word, count in (("rain", sum("rain" in text for text in X)), ("zebra", 1), ("yak", 0)):
        reader.all("#search")[0].clear()
        reader.all("#search")[0].send_keys(word)
        assert reader.texts("#results p") == [f"Found in {count} of the 60 points on the map."]
        assert len(reader.all("#results li")) == count
        assert reader.value("byId('map').data[0].marker.opacity").count(0.8) == count


def test_clusters_of_images_show_their_bases(browser, tmp_path_factory):
    X, y = load_digits(n_class=3, return_X_y=True)
    model = KrTRR(3, image_shape=(8, 8), random_state=0).fit(X)
    reader = Reader(browser, written(tmp_path_factory, model, X, y)[0], PHONE)
    widths = [8 * (4 + subspace.mean.any()) for subspace in model.subspaces_]
    assert [image.get_property("naturalWidth") for image in reader.all(".basis")] == widths
    assert reader.value("document.documentElement.scrollWidth") <= PHONE


def search(reader, query):
    reader.all("#search")[0].clear()
    reader.all("#search")[0].send_keys(query)
    return reader.texts("#results li bdi")


def test_a_search_lights_its_hits_under_their_own_labels_and_leads_to_a_card(browser, hundred):
    page, model, _ = hundred
    reader = Reader(browser, page, PHONE)
    reader.value(f"pick({model.labels_[0]})")
    assert search(reader, "row 1234") == ["row 1,234"]
    assert reader.value("byId('map').data[0].marker.opacity").count(0.8) == 1
    labelled = "[...document.querySelectorAll('.label')].map(e => +e.dataset.cluster)"
    reader.wait(f"{labelled}.join() == '{model.labels_[1233]}'")
    reader.all("#results button")[0].click()
    assert reader.value("+document.querySelector('.picked').dataset.cluster") == model.labels_[1233]
    assert reader.value("document.querySelector('.picked').getBoundingClientRect().bottom") > 0
    assert len(search(reader, "number_99")) == 15
    assert len(search(reader, "the_class")) == 20
    assert reader.texts("#results p")[0].endswith("The first 20 are listed.")
    reader.choose("truth")
    assert len(reader.all("#legend span")) == 100
    assert (reader.all(".subspace"), reader.all("#angles"), reader.errors()) == ([], [], [])


def test_the_page_has_the_runs_accuracy_and_goes_by_the_known_classes(browser, command, texts):
    rows, y = texts
    table = pd.DataFrame({"text": [f"I don’t {rows[0]}", *rows[1:]]})
    table["label"] = np.array(["weather", "sport", "money"])[y]
    table.loc[table.index[y == 2][:17], "label"] = "sport"  # the third cluster is mostly that too
    table.loc[table.index[y == 1][4:], "label"] = "weather"
    table["told"] = table["label"].where(table.index.isin([0, 1, 59]))
    table.to_csv("a.csv", index=False)
    keys = "input=a.csv", "features=tfidf", "known=told", "report=a.html"
    [run] = command(*keys).runs
    reader = Reader(browser, Path("a.html").absolute(), DESK)
    assert f"{run.data.metrics['accuracy']:.1%}" in reader.texts(".figures dd")
    assert reader.texts(".matched bdi") == reader.texts(".card .known")
    assert (reader.all(".subspace"), reader.all("#angles")) == ([], [])
    for query in ("don't", "don’t", "row 1", "line 2"):
        assert search(reader, query) == [table["text"][0]]
    assert len(search(reader, "money")) == 20


def test_selecting_a_cards_text_does_not_pick_it(browser, flats):
    reader = Reader(browser, flats[0], DESK)
    reader.value("getSelection().selectAllChildren(document.querySelector('.card .note'))")
    reader.value("document.querySelector('.card .note').click()")
    assert reader.all(".picked") == []


def test_the_dots_have_the_colours_of_their_keys(browser, flats):
    reader = Reader(browser, flats[0], DESK)

    def shown(selector, style, part="null"):
        found = f"[...document.querySelectorAll('{selector}')]"
        return reader.value(f"{found}.map(e => getComputedStyle(e, {part}).{style})")

    reader.choose(reader.all("#colouring option")[-1].get_attribute("value"))
    inliers = np.array(reader.value("data.clusters")) >= 0
    dots = np.array(shown(".point", "fill"))
    assert set(dots[inliers]) == set(shown(".level:last-of-type i", "backgroundColor"))
    reader.choose("confidence")
    key, confidence = shown("#legend span", "color", "'::before'"), reader.colours()
    dots = np.array([re.findall(r"\d+", colour) for colour in shown(".point", "fill")], int)
    stops = np.array([re.findall(r"\d+", colour) for colour in key], int)
    expected = np.column_stack([np.interp(confidence, [0, 0.5, 1], band) for band in stops.T])
    assert abs(dots - expected).max() <= 2


def test_clusters_that_share_a_known_class_are_both_matched_to_it(
    browser, planes, tmp_path_factory
):
    X, y = planes[0], np.array(["a", "a", "b"])[planes[1]]
    model = KrTRR(3, random_state=0).fit(X, known=[c if i < 30 else None for i, c in enumerate(y)])
    reader = Reader(browser, written(tmp_path_factory, model, X, y)[0], DESK)
    assert (sorted(reader.texts(".matched bdi")), reader.all(".misplaced")) == (["a", "a", "b"], [])
