"""The report in headless Chromium, with no network."""

import io
import shutil
from dataclasses import replace

import pytest
from PIL import Image, ImageColor

from scndp._report import write_reports
from scndp._report.backdrop import LAND, SEA
from tests.report.outcomes import AWKWARD, HOSTILE_NAMES, hostile, on_roads, published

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

    def opened(outcome, width=1200, **options):
        page = browser.new_page(viewport={"width": width, "height": 1100}, offline=True, **options)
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
        page.mouse.move(900, 600)
        page.mouse.down()
        page.mouse.move(780, 600, steps=4)
        page.wait_for_timeout(100)  # a pause, so that the map does not glide on
        page.mouse.move(779, 600)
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
