"""Every kind of report, as Chromium shows it."""

import itertools
import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

REPORTS = {
    "sim": ["sim", "uav"],
    "two-inputs": ["sim", "lateral"],
    "departure": ["sim", "--set=plant.fault.gain=-1"],
    "replay": ["replay", "sim/bag", "--set=estimator.kind=window"],
    "identify": ["identify", "sim/bag"],
    "campaign": [
        "campaign",
        "--runs=24",
        "--vary=plant.fault.gain=0.02..0.9",
        "--vary=plant.fault.time=4..11",
        "--vary=smoother.kind=none,fixed",
    ],
    "hour": ["sim", "--set=run.duration=3600", "--set=run.rate=25"],
}

# What is seen of linear RGB with full colour vision, and without one kind of cone (Machado,
# Oliveira and Fernandes 2009).
VISIONS = [
    np.eye(3),
    [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
]

STYLES = """all => all.map(figure => [...figure.querySelectorAll('.legend path')].map(path => {
    const style = getComputedStyle(path);
    return [style.stroke, style.fill, style.strokeDasharray, style.strokeWidth];
}))"""

LABELS = """plots => plots.map(plot => [...plot.querySelectorAll('span')].map(span => {
    const box = span.getBoundingClientRect();
    return [span.textContent, box.left, box.right, box.top, box.bottom];
}))"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="module")
def reports(session_regain):
    for name, arguments in REPORTS.items():
        session_regain(*arguments, "--out", name)
    return {name: session_regain.folder / name / "report.html" for name in REPORTS}


@pytest.fixture(scope="module", params=REPORTS)
def shown(request, browser, reports):
    """A report on a phone, with all that it asked for and complained of."""
    page = browser.new_page(viewport={"width": 360, "height": 740}, offline=True)
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.goto(reports[request.param].as_uri())
    yield page, requests, complaints
    page.close()


def test_it_asks_for_nothing_and_complains_of_nothing(shown):
    page, requests, complaints = shown
    assert requests == [page.url] and complaints == []
    assert page.locator("figure").count() >= 2


def test_it_fits_a_narrow_screen_with_its_labels_apart(shown):
    page, *_ = shown
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    for labels in page.locator(".plot").evaluate_all(LABELS):
        assert all(left >= 0 and right <= 360 for _, left, right, *_ in labels), labels
        for one, other in itertools.combinations(labels, 2):
            across = min(one[2], other[2]) - max(one[1], other[1])
            # A line of text is taller than its letters.
            down = min(one[4], other[4]) - max(one[3], other[3]) - 5
            assert across <= 0 or down <= 0, (one, other)


def test_no_two_series_differ_by_colour_alone_or_look_alike_to_anyone(shown):
    def seen(colour, vision):
        linear = (np.array(re.findall(r"\d+", colour)[:3], float) / 255) ** 2.2
        return np.clip(vision @ linear, 0, 1) ** (1 / 2.2)

    for styles in shown[0].locator("figure").evaluate_all(STYLES):
        for one, other in itertools.combinations(styles, 2):
            assert one[1:] != other[1:]
            if "none" not in (one[0], other[0]):
                apart = (np.linalg.norm(seen(one[0], v) - seen(other[0], v)) for v in VISIONS)
                assert min(apart) > 0.25, (one, other)


def test_an_hour_shows_its_fault_close_up_on_a_page_hardly_heavier_than_a_short_flight(reports):
    assert "Tracking, close up" in reports["hour"].read_text()
    assert reports["hour"].stat().st_size < 2 * reports["two-inputs"].stat().st_size
