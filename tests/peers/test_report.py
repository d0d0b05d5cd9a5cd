"""Every kind of report, as Chromium shows it."""

import itertools
import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

HOSTILE = "</script><img/src=x/onerror=alert(1)><!--"

# An early fault keeps a mission short.
FAULT = ["fault=null", "fault.time=10", "fault.surface=left_ruddervator", "fault.kind=reversed"]
MISSION = ["mission-v-tail", *(f"--set=plant.{change}" for change in FAULT)]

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
    "diagnose": ["diagnose", "--example"],
    "flights": ["diagnose", "wing-1.csv", "wing-2.csv", "gaps.csv"],
    "gaps": ["identify", "gaps.csv"],
    "hostile": ["sim", f"--set=aircraft.tracked_unit={HOSTILE}"],
    "hour": ["sim", "--set=run.duration=3600", "--set=run.rate=25"],
    "mission": ["sim", *MISSION],
    "mission-replay": ["replay", "mission/bag", "--set=estimator.kind=oracle"],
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

LABELS = """plots => plots.map(plot => [...plot.querySelectorAll('.label')].map(span => {
    const box = span.getBoundingClientRect();
    return [span.textContent, box.left, box.right, box.top, box.bottom];
}))"""

VIEWS = "charts.map(chart => [chart.plot.scales.x.min, chart.plot.scales.x.max])"

# How many pixels of a chart have a colour, between two shares of its width. Grid and text are grey.
COLOURED = """([index, from, to]) => {
    const { ctx, bbox: { left, top, width, height } } = charts[index].plot;
    const { data } = ctx.getImageData(left + from * width, top, (to - from) * width, height);
    let count = 0;
    for (let i = 0; i < data.length; i += 4)
        count += data[i + 3] > 30 && Math.abs(data[i] - data[i + 2]) > 60;
    return count;
}"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture(scope="module")
def reports(session_regain):
    folder = session_regain.folder
    # Nothing is logged from 20 to 30 s.
    time = np.r_[0:20:0.02, 30:50:0.02]
    table = np.c_[time, 0.2 * np.sin(3 * time), 0.1 * np.cos(3 * time)]
    np.savetxt(folder / "gaps.csv", table, delimiter=",", header="time,q,elevator", comments="")
    for name, arguments in REPORTS.items():
        if name == "flights":
            samples = session_regain.run("samples", "diagnose/bag").stdout.splitlines(True)
            (folder / "wing-1.csv").write_text("".join(samples[:2800]))
            (folder / "wing-2.csv").write_text("".join(samples))
        session_regain(*arguments, "--out", name)
    return {name: folder / name / "report.html" for name in REPORTS}


@pytest.fixture(scope="module", params=REPORTS)
def shown(request, browser, reports):
    """A report on a phone, with all that it asked for and complained of."""
    page = browser.new_page(viewport={"width": 360, "height": 740}, offline=True)
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.goto(reports[request.param].as_uri())
    yield page, requests, complaints
    page.close()


@pytest.fixture
def desktop(browser, reports):
    """Opens a report in a window that is tall enough for its first charts."""
    page = browser.new_page(viewport={"width": 1000, "height": 2000}, offline=True)
    errors = []
    page.on("pageerror", lambda error: errors.append(error))

    def show(name):
        page.goto(reports[name].as_uri())
        return page

    yield show
    page.close()
    assert errors == []


def point(page, chart, share):
    box = page.locator(".u-over").nth(chart).bounding_box()
    page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2, steps=2)


def drag(page, chart, start, end):
    point(page, chart, start)
    page.mouse.down()
    point(page, chart, end)
    page.mouse.up()


def views(page):
    return np.array(page.evaluate(VIEWS))


def test_it_asks_for_nothing_complains_of_nothing_and_draws_every_chart(shown):
    page, requests, complaints = shown
    figures = page.locator("figure").evaluate_all("all => all.map(one => one.className)")
    assert len(figures) >= 2
    for index, kind in enumerate(figures):
        assert "timeline" in kind or page.evaluate(COLOURED, [index, 0, 1]) > 0, index
    assert requests == [page.url] and complaints == []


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


@pytest.mark.parametrize("scheme", ["dark", "light"])
def test_no_two_series_differ_by_colour_alone_or_look_alike_to_anyone(shown, scheme):
    def seen(colour, vision):
        linear = (np.array(re.findall(r"\d+", colour)[:3], float) / 255) ** 2.2
        return np.clip(vision @ linear, 0, 1) ** (1 / 2.2)

    shown[0].emulate_media(color_scheme=scheme)
    paper = shown[0].evaluate("getComputedStyle(document.body).backgroundColor")
    assert (seen(paper, VISIONS[0]).mean() < 0.5) == (scheme == "dark")
    for styles in shown[0].locator("figure").evaluate_all(STYLES):
        for one, other in itertools.combinations(styles, 2):
            assert one[1:] != other[1:]
            if "none" not in (one[0], other[0]):
                apart = (np.linalg.norm(seen(one[0], v) - seen(other[0], v)) for v in VISIONS)
                assert min(apart) > 0.25, (one, other)


def test_charts_zoom_together_and_reset_together(desktop):
    page = desktop("hostile")
    reset = page.get_by_role("button", name="Reset zoom")
    assert np.allclose(views(page), [0, 16]) and reset.is_disabled()
    drag(page, 1, 0.25, 0.75)
    assert np.allclose(views(page), [4, 12], atol=0.1)
    page.get_by_role("button", name="Later").click()
    assert np.allclose(views(page), [8, 16], atol=0.1)
    reset.click()
    assert np.allclose(views(page), [0, 16]) and reset.is_disabled()
    page.get_by_role("button", name="Zoom in").click()
    assert np.allclose(np.diff(views(page)), 8)
    page.locator(".u-over").nth(2).dblclick()
    assert np.allclose(views(page), [0, 16])


def test_pointing_at_one_chart_reads_them_all(desktop):
    page = desktop("hostile")
    point(page, 1, 0.75)
    times = np.array(page.locator(".axis output").all_text_contents(), float)
    assert len(times) > 3 and np.allclose(times, 12, atol=0.05)
    assert page.locator(".u-cursor-x.u-off").count() == 0
    gain = page.locator("figure", has_text="Loop gain").locator(".legend span", has_text="truth")
    assert gain.locator("output").text_content() == "0.2"
    page.mouse.move(0, 0)
    assert set(page.locator("output").all_text_contents()) == {""}


def test_a_campaigns_charts_zoom_each_by_itself(desktop):
    page = desktop("campaign")
    before = views(page)
    drag(page, 0, 0.2, 0.6)
    assert (views(page) != before).any(axis=1).tolist() == [True] + [False] * (len(before) - 1)


def test_a_gap_is_not_drawn_across(desktop):
    page = desktop("gaps")
    last = page.locator("figure").count() - 1
    assert page.evaluate(COLOURED, [last, 0.42, 0.58]) == 0
    assert page.evaluate(COLOURED, [last, 0.3, 0.38]) > 0


def test_a_users_text_stays_text(desktop):
    page = desktop("hostile")
    assert page.locator("img").count() == 0
    assert HOSTILE in page.locator("figcaption", has_text="Tracking").text_content()
    # A label that comes through a chart's data.
    page.evaluate("text => { charts[1].events = [[4, text]]; charts[1].draw(); }", HOSTILE)
    assert HOSTILE in page.locator(".label").all_text_contents() and not page.locator("img").count()


def test_the_verdict_comes_first_in_its_tone(desktop):
    assert "flew to the end" in desktop("sim").locator(".verdict.good").text_content()
    assert "departed" in desktop("departure").locator(".verdict.bad").text_content()


def test_a_diagnosis_opens_on_its_verdict_and_its_evidence_on_the_fault(desktop):
    page = desktop("diagnose")
    assert "elevator power is down to" in page.locator(".verdict.bad").text_content()
    titles = page.locator("figcaption").all_text_contents()
    start, end = views(page)[titles.index("The elevator command, % of full travel")]
    assert titles[0] == "Timeline" and 30 < start < 60 < end < 95


@pytest.mark.parametrize("width", [1000, 360])
def test_a_missions_map_has_equal_scales_and_marks_the_fault_where_it_came(desktop, reports, width):
    page = desktop("mission")
    assert "gets home" in page.locator(".verdict.good").text_content()
    page.set_viewport_size({"width": width, "height": 2000})
    while page.evaluate("charts[0].plot.width !== charts[0].box.clientWidth"):
        page.wait_for_timeout(50)

    def middle(title):
        box = page.locator(f".place[title='{title}']").bounding_box()
        return np.array([box["x"] + box["width"] / 2, -box["y"] - box["height"] / 2])

    frame = page.locator(".map .u-over").bounding_box()
    spans = page.evaluate(
        "['x', 'y'].map(axis => charts[0].plot.scales[axis]).map(s => s.max - s.min)"
    )
    scales = np.array([frame["width"], frame["height"]]) / spans
    assert scales[0] == pytest.approx(scales[1], rel=0.01)
    trace = np.genfromtxt(reports["mission"].with_name("trace.csv"), delimiter=",", names=True)
    east, north = trace[trace["t"] == 10][["east", "north"]][0]
    assert np.allclose(middle("fault") - middle("home"), scales * [east, north], atol=1.5)
    assert {"home", "fault", "baseline lost"} <= set(
        page.locator(".map .label").all_text_contents()
    )


def test_each_row_of_several_flights_leads_to_its_page(desktop):
    page = desktop("flights")
    assert page.locator("h2").all_text_contents() == ["The trend of wing"]
    page.get_by_role("link", name="wing-2.csv").click()
    assert page.locator("h1").text_content() == "wing-2.csv"


def test_an_hour_is_small_keeps_its_peaks_and_shows_its_fault_close_up(desktop, reports):
    assert reports["hour"].stat().st_size < 2e6
    page = desktop("hour")
    titles = page.locator("figcaption").all_text_contents()
    close, surface = (
        titles.index(title) for title in ("Tracking, close up: q, deg/s", "Surface: elevator, deg")
    )
    assert np.allclose(views(page)[[close, surface]], [[0, 24], [0, 3600]], atol=0.1)
    time, drawn = np.array(page.evaluate(f"(({{x, y}}) => [x, y])(charts[{surface}].lines[2])"))
    flown = np.degrees(
        np.loadtxt(reports["hour"].with_name("trace.csv"), delimiter=",", skiprows=1, usecols=4)
    )
    assert np.allclose([drawn.min(), drawn.max()], [flown.min(), flown.max()], atol=0.01)
    assert np.diff(time).max() < 1
