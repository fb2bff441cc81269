"""The page of dssflow report, used in headless Chromium without WebGL."""

import os
import shutil
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

import dssflow
from dssflow.cli import main
from dssflow.dssparse.reports.plots.canvas import HALO
from dssflow.dssparse.reports.plots.layer import Layer
from dssflow.page.contents import write_page
from support import opendss

FLAGS = """--disable-gpu --disable-3d-apis --disable-quic --no-first-run --disable-sync
    --disable-background-networking --disable-component-update""".split()
PLACES = {"sourcebus": (0, 0), "mid": (40, 0), "far": (80, 10), "side": (40, 30)}
FEEDER = """new circuit.town basekv=12.47
new line.trunk sourcebus mid length=9 units=km r1=0.3 x1=0.4 normamps=150
new line.tail mid far length=6 units=km r1=0.3 x1=0.4 normamps=1000
new line.spur mid.2 side.2 phases=1 length=1 units=km normamps=9
new loadshape.day npts=3 interval=8 mult=[0.3 1 0.5]
new load.mill bus1=far kw=2500 daily=day vminpu=0.8
new load.farm bus1=side.2 phases=1 kv=7.2 kw=200 daily=day vminpu=0.8
new monitor.head line.trunk 1
new monitor.mill load.mill 1 mode=1 ppolar=no
set voltagebases=[12.47] tolerance=1e-9
calcvoltagebases
""" + "".join(f"setbusxy {bus} {x} {y}\n" for bus, (x, y) in PLACES.items())
DAY = "solve mode=daily stepsize=8h number=3"


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("the page is tested in Chromium, which is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@contextmanager
def opened(browser, path):
    """Whatever is done with a page, it must raise no error and ask for nothing."""
    page, url, troubles = browser.new_page(offline=True), Path(path).absolute().as_uri(), []
    page.on("request", lambda request: request.url == url or troubles.append(request.url))
    page.on("pageerror", lambda error: troubles.append(error.stack))
    page.on("console", lambda said: said.type == "error" and troubles.append(said.text))
    page.goto(url)
    page.wait_for_selector("body[data-state=drawn]")
    yield page
    page.close()
    assert not troubles


def report(script, status=0):
    Path("town.dss").write_text(script, encoding="utf-8")
    assert main(["report", "town.dss", "-o", "town.html"]) == status
    return "town.html"


@pytest.fixture
def visit(browser):
    with ExitStack() as stack:
        yield lambda path: stack.enter_context(opened(browser, path))


@pytest.fixture(scope="module")
def town(browser):
    with opened(browser, report(FEEDER)) as page:
        yield page


@pytest.fixture
def page(town):
    town.evaluate("MAP.showWhole().then(() => scrollTo(0, 0))")
    return town


@pytest.fixture(scope="module")
def engine():
    return opendss(FEEDER, "solve")


def pixel(page, bus):
    """Where the browser drew the dot of a bus."""
    dots = page.locator("#map .scatterlayer .trace").first.locator("path.point")
    names = page.evaluate("MAP.plot.data[0].text")
    return centre(dots.nth(names.index(bus)))


def centre(locator):
    box = locator.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def painted(page, plot, spot):
    """The colour of the lines at a point of the screen, or None."""
    *colour, opacity = page.locator(f"{plot} canvas").evaluate(
        """(canvas, [x, y]) => {
            const box = canvas.getBoundingClientRect(), scale = canvas.width / box.width;
            const pen = canvas.getContext("2d");
            return [...pen.getImageData((x - box.left) * scale, (y - box.top) * scale, 1, 1).data];
        }""",
        list(map(float, spot)),
    )
    return f"#{bytes(colour).hex()}" if opacity else None


@contextmanager
def redrawing(page):
    page.evaluate("() => { drawn = new Promise((done) => MAP.plot.once('plotly_restyle', done)) }")
    yield
    page.evaluate("drawn.then(() => null)")


def section(page, title):
    return page.locator(f"section[data-title='{title}']")


def column(table, number):
    return table.locator(f"tbody td:nth-child({number})").all_inner_texts()


def curves(page, title):
    plot = section(page, title).locator(".js-plotly-plot")
    return plot.evaluate("plot => Object.fromEntries(plot.data.map(({name, y}) => [name, y]))")


def test_the_summary_is_that_of_run(page, capsys):
    Path("town.dss").write_text(FEEDER)
    main(["run", "town.dss"])
    terms, said = (page.locator(f"#summary {tag}").all_inner_texts() for tag in ("dt", "dd"))
    lines = [f"{term:<16} {text}" for term, text in zip(terms, said, strict=True)]
    assert lines == capsys.readouterr().out.splitlines()
    assert page.evaluate("document.createElement('canvas').getContext('webgl')") is None


def test_dragging_pans_and_the_wheel_zooms(page):
    mid, far = pixel(page, "mid"), pixel(page, "far")
    with redrawing(page):
        page.mouse.move(*mid)
        page.mouse.down()
        page.mouse.move(*mid + np.array([-150, -40]), steps=3)
        page.mouse.up()
    np.testing.assert_allclose(pixel(page, "far") - far, [-150, -40], atol=2)
    assert painted(page, "#map", pixel(page, "far")) and not painted(page, "#map", far)
    with redrawing(page):
        page.mouse.wheel(0, -100)
    assert np.hypot(*pixel(page, "far") - pixel(page, "mid")) > 1.05 * np.hypot(*far - mid)
    with redrawing(page):
        page.click("#whole")
    np.testing.assert_allclose(pixel(page, "far"), far, atol=2)


def test_hovering_gives_the_numbers_of_opendss(page, engine):
    page.mouse.move(*pixel(page, "side"))
    engine.Circuit.SetActiveBus("side")
    expect(page.locator("#tip h2")).to_have_text("Bus side")
    expect(page.locator("#tip")).to_contain_text(f"Node 2{engine.Bus.puVmagAngle()[0]:.4f} pu")
    page.mouse.move(*0.3 * pixel(page, "mid") + 0.7 * pixel(page, "sourcebus"))
    engine.Circuit.SetActiveElement("line.trunk")
    amps = max(engine.CktElement.CurrentsMagAng()[:6:2])
    expect(page.locator("#tip h2")).to_have_text("Line.trunk")
    expect(page.locator("#tip")).to_contain_text(f"{amps:.2f} A")
    expect(page.locator("#tip")).to_contain_text(f"{amps / 1.5:.2f} % of normal rating")
    page.mouse.move(*pixel(page, "side") + np.array([-90, 0]))
    expect(page.locator("#tip")).to_be_hidden()


def test_a_click_chooses_a_bus_and_lists_what_is_on_it(page):
    page.mouse.click(*pixel(page, "far"))
    expect(page.locator("#selection h2")).to_have_text("Bus far")
    expect(page.locator("#selection .link")).to_have_text(["Line.tail", "Load.mill"])


def test_each_colouring_outlines_what_is_past_its_limit(page):
    def is_outlined(start, end):
        along = pixel(page, end) - pixel(page, start)
        beside = 4 * np.array([-along[1], along[0]]) / np.hypot(*along)
        return painted(page, "#map", pixel(page, start) + 0.2 * along + beside) == HALO

    for layer, outlined in (("Loading", [True, False]), ("Voltage", [False, True])):
        page.select_option("#layer", layer)
        expect(page.locator("#key")).to_contain_text(layer)
        assert [is_outlined("sourcebus", "mid"), is_outlined("far", "mid")] == outlined


def test_search_finds_part_of_a_name_and_centres_on_it(page):
    page.fill("#search", "FAR")
    expect(page.locator("#matches .link")).to_have_text(["Bus far", "Load.farm"])
    page.press("#search", "ArrowDown")
    page.press("#search", "Enter")
    expect(page.locator("#selection h2")).to_have_text("Load.farm")
    assert_centred(page, "side")
    page.fill("#search", "nowhere")
    expect(page.locator("#matches")).to_contain_text("No bus or element")
    page.fill("#search", "")


def assert_centred(page, bus):
    page.evaluate("new Promise((done) => setTimeout(done))")
    np.testing.assert_allclose(pixel(page, bus), centre(page.locator("#map")), atol=2)
    expect(page.locator("#map")).to_be_in_viewport(ratio=0.9)


def test_violations_are_those_of_opendss_and_sort_as_numbers(page, engine):
    table = section(page, "Violations")
    voltages = zip(engine.Circuit.AllNodeNames(), engine.Circuit.AllBusMagPu(), strict=True)
    low = {node: pu for node, pu in voltages if pu < 0.95}
    table.get_by_role("searchbox").fill("undervolt")
    listed = dict(zip(column(table, 2), map(float, column(table, 3)), strict=True))
    assert listed == pytest.approx(low, abs=1e-6)
    table.get_by_role("searchbox").fill("")
    for is_descending in (False, True):
        table.get_by_role("button", name="value").click()
        values = [float(text.replace(",", "")) for text in column(table, 3)]
        assert values == sorted(values, reverse=is_descending)
        assert max(values) > 100 and len(values) > len(low)


def test_a_violation_points_to_the_map_and_to_its_line(page):
    table = section(page, "Violations")
    table.get_by_role("button", name="far.1").click()
    expect(page.locator("#selection h2")).to_have_text("Bus far")
    assert_centred(page, "far")
    table.locator("tr", has_text="Line.spur").get_by_role("button", name="town.dss:4").click()
    expect(page.locator("dialog .cited")).to_have_text(FEEDER.splitlines()[3])
    page.get_by_role("button", name="Close").click()
    expect(page.locator("dialog")).to_be_hidden()


def test_a_click_on_the_profile_shows_the_bus(page, engine):
    profile = section(page, "Voltage profile")
    profile.scroll_into_view_if_needed()
    engine.Circuit.SetActiveBus("far")
    spot = page.evaluate(
        """([km, pu]) => {
            const { box, left, top, perX, perY } = viewOf(document.querySelector(".profile"));
            return [box.left + (km - left) * perX, box.top + (top - pu) * perY];
        }""",
        [15, engine.Bus.puVmagAngle()[2]],
    )
    assert painted(page, ".profile", spot)
    profile.locator(".legend .traces", has_text="Phase 2").click()
    expect(profile.locator(".legend .traces", has_text="Phase 2")).to_have_css("opacity", "0.5")
    assert not painted(page, ".profile", spot)
    profile.locator(".legend .traces", has_text="Phase 2").click()
    expect(profile.locator(".legend .traces", has_text="Phase 2")).to_have_css("opacity", "1")
    page.mouse.dblclick(*spot)
    page.wait_for_timeout(500)
    expect(page.locator("#map")).not_to_be_in_viewport(ratio=0.9)
    page.mouse.click(*spot)
    expect(page.locator("#map")).to_be_in_viewport(ratio=0.9)
    expect(page.locator("#selection h2")).to_have_text("Bus far")
    assert_centred(page, "far")


def test_a_time_series_has_its_extremes_and_monitors(visit):
    page, engine = (
        visit(report(FEEDER + DAY)),
        opendss(FEEDER, "set mode=daily stepsize=8h number=1"),
    )
    steps = []
    for _ in range(3):
        engine.Solution.Solve()
        steps.append(engine.Circuit.AllBusMagPu())
    over_time = curves(page, "Over time")
    np.testing.assert_allclose(over_time["Lowest"], np.min(steps, axis=1), atol=1e-5)
    np.testing.assert_allclose(over_time["Highest"], np.max(steps, axis=1), atol=1e-5)
    assert set(column(section(page, "Violations"), 7)) == {"16"}
    page.mouse.move(*pixel(page, "side"))
    expect(page.locator("#tip")).to_contain_text(f"Lowest voltage in the run{steps[1][-1]:.5g} pu")

    engine.Monitors.Name("mill")
    section(page, "Monitors").get_by_role("combobox").select_option(index=1)
    kw = curves(page, "Monitors")["P1 (kW)"]
    np.testing.assert_allclose(kw, engine.Monitors.Channel(1), rtol=1e-5)


def test_a_layer_opens_the_map_and_its_table_grows_as_it_is_scrolled(visit):
    buses = [f"b{n}" for n in range(250)]
    circuit = dssflow.loads(FEEDER + "".join(f"new line.{bus} mid {bus}\n" for bus in buses))
    kw = np.array([np.nan, np.inf, *range(248)])
    columns = {"bus": np.array(buses, object), "kw": kw}
    layer = Layer(
        "Room", "kW", dict(zip(buses, kw, strict=True)), is_logarithmic=True, table=columns
    )
    page = visit(write_page(circuit, circuit.solve(), "town.dss", "town.html", [layer]))
    expect(page.locator("#key")).to_contain_text("Room (kW)")
    table = section(page, "Room")
    table.get_by_role("button", name="kw").dblclick()
    assert column(table, 2)[:2] == ["∞", "247"]
    for count in (200, 250):
        table.locator("tr").last.scroll_into_view_if_needed()
        expect(table.locator("tbody tr")).to_have_count(count)
    table.get_by_role("button", name="b0").click()
    expect(page.locator("#selection h2")).to_have_text("Bus b0")
    assert column(table, 2)[-1] == ""


def test_names_stay_text(visit):
    bus, line, name = "<a href=x>b</a>&amp;", "<img src=x onerror=alert(1)>", "</title><b>$title"
    script = f"""new "circuit.{name}" basekv=12.47 ! </script><!--<script>
    new "line.{line}" sourcebus "{bus}" normamps=1
    new load.__proto__ kw=100 bus1="{bus}"
    new "monitor.<i>m" "line.{line}"
    solve mode=daily number=2"""
    page = visit(report(script))
    assert page.title() == f"{name}: dssflow report"
    expect(page.locator("h1")).to_have_text(name)
    expect(page.locator("#map .textpoint").last).to_have_text(bus)
    page.mouse.move(
        *pixel(page, bus.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"))
    )
    expect(page.locator("#tip h2")).to_have_text(f"Bus {bus}")
    page.fill("#search", "<img")
    page.press("#search", "Enter")
    expect(page.locator("#selection h2")).to_have_text(f"Line.{line}")
    assert f"Line.{line}" in column(section(page, "Violations"), 2)
    page.locator("#selection").get_by_role("button", name="town.dss:2").click()
    expect(page.locator("dialog")).to_contain_text("</script><!--<script>")
    expect(section(page, "Monitors").locator("option")).to_contain_text("<i>m")
    assert page.locator("img, b, a[href], svg a, select i").count() == 0


def test_a_circuit_that_does_not_solve_has_its_findings_and_a_map(visit):
    page = visit(report(FEEDER + "load.mill.kw=9e5 vminpu=0 vlowpu=0\nsolve", status=1))
    assert "convergence" in column(section(page, "Findings"), 1)
    expect(page.locator("#layer")).to_be_hidden()
    page.mouse.move(*pixel(page, "far"))
    expect(page.locator("#tip h2")).to_have_text("Bus far")


def test_the_8500_node_page_is_small_and_its_picture_follows_a_drag(visit, corpus):
    script = corpus / "Version8/Distrib/IEEETestCases/8500-Node/Master.dss"
    assert main(["report", str(script), "-o", "large.html"]) == 0
    assert os.path.getsize("large.html") < 12e6
    page = visit("large.html")
    source = page.locator("#map .scatterlayer path.point").first
    page.mouse.move(900, 300)
    page.mouse.down()
    page.mouse.move(700, 400)
    page.mouse.up()
    expect(page.locator("#map canvas")).to_have_css("transform", "none")
    assert painted(page, "#map", centre(source))
    section(page, "Violations").locator("tbody .link").first.click()
    expect(page.locator("#map .textpoint").first).to_be_attached()
