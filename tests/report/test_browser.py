"""The report in headless Chromium, with no network."""

import io
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from PIL import Image, ImageColor

from scndp._report import write_reports
from scndp._report.backdrop import LAND, SEA
from tests.report.outcomes import (
    AWKWARD,
    HOSTILE_NAMES,
    hostile,
    on_roads,
    one_van,
    published,
    service,
)
from tests.report.test_options import hostile_options

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = playwright.expect

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="no Chromium or Chrome is on the PATH")


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        flags = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
        yield driver.chromium.launch(executable_path=BROWSER, args=flags)


@pytest.fixture
def requests():
    return []


@pytest.fixture
def show(browser, tmp_path, requests):
    """Opens an outcome's report. A console error, or a request left unclaimed, fails the test."""
    errors, tile = [], io.BytesIO()
    Image.new("RGB", (256, 256), "green").save(tile, "PNG")

    def answer(route):
        requests.append(route.request.url)
        route.fulfill(body=tile.getvalue(), content_type="image/png")

    def opened(outcome, width=1200, height=1400, **options):
        page = browser.new_page(
            viewport={"width": width, "height": height}, offline=True, **options
        )
        page.route(lambda url: url.startswith("http"), answer)
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(write_reports(outcome, tmp_path)[0].as_uri())
        return page

    yield opened
    for context in browser.contexts:
        context.close()
    assert errors == []
    assert requests == []


def pixel(page, site):
    """Where the site is on the screen."""
    return page.evaluate(
        """([north, east]) => {
            const frame = map.getContainer().getBoundingClientRect();
            const point = map.latLngToContainerPoint([north, east]);
            return [frame.x + point.x, frame.y + point.y];
        }""",
        [site.latitude, site.longitude],
    )


def tooltip(page, text):
    return page.locator(".leaflet-tooltip", has_text=text)


def after_moving(page, action):
    page.evaluate("() => { window.moved = new Promise(done => map.once('moveend', () => done())) }")
    action()
    page.evaluate("() => window.moved")


def test_the_map_hovers_zooms_and_pans(show):
    outcome = published()
    page, sites = show(outcome), outcome.instance.sites
    page.mouse.move(*pixel(page, sites[3]))
    expect(tooltip(page, ", from 45").locator("b")).to_have_text("3")
    page.mouse.move(*pixel(page, sites[45]))
    expect(tooltip(page, "Local bank for 49 hospitals")).to_be_visible()

    def spread():
        return pixel(page, sites[3])[0] - pixel(page, sites[0])[0]

    before = spread()
    after_moving(page, page.get_by_role("button", name="Zoom in").click)
    assert spread() == pytest.approx(2 * before, abs=3)

    def drag():
        y = page.locator("#map").bounding_box()["y"] + 200
        page.mouse.move(900, y)
        page.mouse.down()
        page.mouse.move(780, y, steps=4)
        page.wait_for_timeout(100)  # a pause, so that the map does not glide on
        page.mouse.move(779, y)
        page.mouse.up()

    start = pixel(page, sites[0])
    after_moving(page, drag)
    assert pixel(page, sites[0])[0] < start[0] - 100
    page.get_by_role("button", name="Show all").click()
    assert spread() == pytest.approx(before, abs=1)


def test_offline_the_map_shows_land_sea_roads_and_direct_supply(show):
    outcome = on_roads()
    page, site = show(outcome), outcome.instance.site

    def spot(latitude, longitude):
        return pixel(page, replace(site("m"), latitude=latitude, longitude=longitude))

    screen = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    inland, offshore = (screen.getpixel(spot(*at)) for at in ((35.87, 14.41), (36.0, 14.55)))
    assert (inland, offshore) == (ImageColor.getrgb(LAND), ImageColor.getrgb(SEA))
    expect(page.locator("#map").get_by_text("Natural Earth")).to_be_visible()
    credit = page.get_by_role("link", name="Roads © OpenStreetMap contributors")
    expect(credit).to_have_attribute("href", "https://www.openstreetmap.org/copyright")
    page.mouse.move(*spot(site("d").latitude, site("b").longitude))  # a bend, off the straight line
    expect(tooltip(page, "Truck route 1")).to_be_visible()
    page.mouse.move(*pixel(page, site("e")))
    expect(tooltip(page, "Supplied directly")).to_contain_text("Truck 2, from Gozo centre (n)")


def test_streets_load_only_when_turned_on(show, requests):
    page = show(published())
    assert requests == []
    for choice, host in (("openstreetmap", "tile.openstreetmap.org"), ("esri", "arcgisonline.com")):
        page.get_by_label("Street map").select_option(choice)
        expect(page.locator(".leaflet-tile-loaded").first).to_be_visible()
        expect(page.locator(".leaflet-tile:not(.leaflet-tile-loaded)")).to_have_count(0)
        assert requests
        assert all(host in url for url in requests)
        requests.clear()
    page.get_by_label("Street map").select_option("")
    expect(page.locator(".leaflet-tile")).to_have_count(0)


def test_names_stay_text_in_the_search_and_its_tooltips(show):
    page = show(hostile())
    for name in HOSTILE_NAMES[:4]:
        page.get_by_label("Find a site").fill(name)
        page.keyboard.press("Enter")
        expect(page.locator(".leaflet-tooltip b", has_text=name)).to_be_visible()
    assert page.evaluate("() => window.hacked") is None


def search(page, text):
    page.get_by_label("Find a site").fill(text)
    page.get_by_label("Find a site").press("Enter")
    return page.get_by_role("status").inner_text()


def test_the_search_finds_every_name_that_the_page_shows(show):
    names = ["", "Saint James Hospital Zabbar", "Saint James Hospital", "Hôpital Saint-Simon"]
    names += ["St. Luke's", "Iğdır Şehir"]
    outcome = one_van([(41 + n / 50, 29 + n % 3 / 50) for n in range(7)], names)
    page = show(outcome, height=500)
    for typed, label in {
        "Saint James Hospital": "Saint James Hospital (03)",
        "st james zab": "Saint James Hospital Zabbar (02)",
        "St Simon": "Hôpital Saint-Simon (04)",
        "saint lukes": "St. Luke's (05)",
        "hospital igdir sehir": "Iğdır Şehir (06)",
        "IGDIR": "Iğdır Şehir (06)",
        "05": "St. Luke's (05)",
        "Main bank": "m",
        "Bank 01": "01",
        "van 1": "Van route 1",
    }.items():
        assert search(page, typed).startswith(f"Showing {label}."), typed
        expect(page.locator(".leaflet-tooltip b").last).to_have_text(label)
    assert search(page, "Bank 0").startswith("Nothing matches “Bank 0”")
    expect(page.locator(".leaflet-tooltip")).to_have_count(0)

    search(page, "james")
    page.get_by_role("button", name="Zabbar").click()
    expect(tooltip(page, "Zabbar")).to_contain_text("Van 1, from 01")
    search(page, "simon")
    page.get_by_role("button", name="Show all").click()
    page.evaluate("() => scrollTo(0, 0)")
    page.get_by_label("Find a site").press("Enter")
    expect(tooltip(page, "Simon")).to_be_in_viewport(ratio=1)
    frame = page.locator("#map").bounding_box()
    middle = [frame["x"] + frame["width"] / 2, frame["y"] + frame["height"] / 2]
    assert pixel(page, outcome.instance.site("04")) == pytest.approx(middle, abs=2)


def test_the_wheel_scrolls_the_page_and_with_ctrl_zooms_no_farther_than_the_land(show):
    page = show(published())
    zoom = page.evaluate("() => map.getZoom()")
    page.locator("#map").hover()
    page.mouse.wheel(0, 100)
    page.wait_for_function("() => scrollY > 50")
    expect(page.get_by_text("Hold Ctrl")).to_be_visible()
    assert page.evaluate("() => map.getZoom()") == zoom
    page.keyboard.down("Control")
    after_moving(page, lambda: page.mouse.wheel(0, 200))
    assert page.evaluate("() => map.getZoom()") < zoom
    page.evaluate("() => { map.setView([0, 0], 0, { animate: false }) }")
    drawn = "L.latLngBounds(plan.sheets.at(-1).box).pad(0.01)"
    assert page.evaluate(f"() => {drawn}.contains(map.getBounds())")


def test_a_link_takes_the_keyboard_along_and_back_returns_it(show):
    page = show(service(), height=700)
    link = page.locator("#hospitals").get_by_role("link", name="Van 2")
    link.press("Enter")
    expect(page.locator("#van-2 summary")).to_be_focused()
    expect(page.locator("#van-2 table")).to_be_in_viewport()
    page.go_back()
    expect(link).to_be_focused()
    expect(link).to_be_in_viewport()
    page.get_by_role("link", name="Map", exact=True).press("Enter")
    page.keyboard.press("Tab")
    expect(page.get_by_label("Find a site")).to_be_focused()


def test_on_a_phone_tooltips_are_whole_and_row_names_stay_in_view(show):
    outcome = service()
    page = show(outcome, width=390, height=844)
    assert page.evaluate("() => document.documentElement.scrollWidth") == 390
    page.locator("#map").scroll_into_view_if_needed()
    for site in map(outcome.instance.site, "ew"):  # at the map's two edges
        page.mouse.move(*pixel(page, site))
        expect(tooltip(page, f"{site.name} ({site.id})")).to_be_in_viewport(ratio=1)
    for table in map(page.locator, ("#levels .scroll", "#hospitals .scroll", "#today .scroll")):
        table.scroll_into_view_if_needed()
        assert table.evaluate("box => { box.scrollLeft = 9999; return box.scrollLeft }") > 100
        expect(table.locator("tbody th").first).to_be_in_viewport(ratio=0.99)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not on the PATH")
def test_on_paper_no_route_is_split_and_a_driver_can_have_a_page_each(show):
    def printed():
        text = subprocess.check_output(["pdftotext", "-layout", "-", "-"], input=page.pdf())
        sheets = text.decode().split("\f")[:-1]
        return [(sheet.count("Start at"), sheet.count("Back at")) for sheet in sheets]

    page = show(published())
    sheets = [counts for counts in printed() if any(counts)]
    assert len(sheets) > 1 and sum(starts for starts, _ in sheets) == 7
    assert all(starts == ends for starts, ends in sheets)
    page.evaluate("() => { window.print = () => {} }")
    page.get_by_role("button", name="Print, a page for each route").click()
    assert printed() == [(1, 1)] * 7


def test_sites_on_one_spot_are_named_together(show):
    page = show(AWKWARD["all on one spot"]())
    page.locator(".pin").hover()
    expect(tooltip(page, "Main bank").locator("b")).to_have_text(
        ["m", "01", "02", "03", "04", "05", "and 4 more here"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_plans_fit_a_phone(show, case):
    page = show(AWKWARD[case](), width=375)
    assert page.evaluate("() => document.documentElement.scrollWidth") == 375
    if case != "poles":  # which Mercator's projection leaves out
        assert page.evaluate("() => plan.sites.every(site => map.getBounds().contains(site.at))")


def test_paper_gets_a_still_map_and_everything_unfolded(show):
    page = show(AWKWARD["empty plan"]())
    last_rule, still = page.get_by_text("hospital 10 gets 0"), page.get_by_alt_text("Map of the")
    expect(last_rule).to_be_hidden()
    expect(still).to_be_hidden()
    page.emulate_media(media="print")
    page.evaluate("() => dispatchEvent(new Event('beforeprint'))")
    expect(last_rule).to_be_visible()
    expect(still).to_be_visible()
    expect(page.locator("#map")).to_be_hidden()


def test_the_map_fits_in_a_frame_that_starts_hidden(show, tmp_path):
    """As an artifact viewer shows it."""
    page = show(published())
    page.goto("about:blank")
    page.set_content('<iframe hidden sandbox="allow-scripts" width="900" height="1000"></iframe>')
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    page.locator("iframe").evaluate("(frame, report) => { frame.srcdoc = report }", report)
    inside = page.frame_locator("iframe")
    expect(inside.locator(".pin")).to_have_count(3)
    page.locator("iframe").evaluate("frame => { frame.hidden = false }")
    expect(inside.locator(".tag", has_text="Bank 45")).to_be_in_viewport()
    main, bank = (inside.locator(".pin").nth(n).bounding_box() for n in (0, 2))
    assert bank["x"] - main["x"] > 100


def test_with_no_scripts_the_still_map_shows(show):
    page = show(published(), java_script_enabled=False)
    expect(page.get_by_alt_text("Map of the plan")).to_be_visible()


@pytest.mark.slow
def test_options_and_shocks_fit_a_phone_and_four_options_print_on_two_pages(browser, tmp_path):
    hostile_options(tmp_path)
    page, heard = browser.new_page(viewport={"width": 360, "height": 700}, offline=True), []
    page.on("console", heard.append)
    page.on("request", lambda request: request.url.startswith("http") and heard.append(request))
    for file in ("=1+1/report.html", "options.html"):
        page.goto((tmp_path / file).as_uri())
        assert page.evaluate("[document.documentElement.scrollWidth, window.hacked]") == [360, None]
        expect(page.get_by_role("img", name="Map of").first).to_be_visible()
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2
    assert heard == []
    page.close()
