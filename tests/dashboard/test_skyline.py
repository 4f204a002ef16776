"""A tracker's horizon, from its config to the page's map of the sky."""

import pytest
from msgspec.structs import replace

from tests.support.dashboard import INFO
from tests.support.sim import config_for
from tracker.dashboard.messages import decode, read_info
from tracker.mqtt.payloads import encode, info

# Whether the skyline covers the points 20° high in the east and in the west.
COVERS = "path => [78, -78].map((x) => path.isPointInFill(new DOMPoint(x, 0)))"


def heard(heights_deg):
    config = config_for()
    config = replace(config, site=replace(config.site, horizon_deg=heights_deg))
    return read_info(decode(encode(info(config))))["horizon_deg"]


def test_the_heights_reach_the_dashboard_however_many_there_are():
    assert heard(None) is None
    assert heard((0.0, 30.5)) == [0, 30.5]
    assert heard(tuple(n / 77 for n in range(3600)))[180] == pytest.approx(23.4)


@pytest.mark.parametrize("value", [[], [91], ["a"], [None], 5, "hills", [0] * 361])
def test_bad_heights_are_no_skyline(value):
    assert read_info({"horizon_deg": value})["horizon_deg"] is None


def test_the_map_draws_it_only_where_there_is_one(site, page):
    from playwright.sync_api import expect

    site.add("wood", {**INFO, "horizon_deg": [3, 10, 30, 25, 18, 22, 9, 0, 0, 6, 12, 5]})
    site.add("roof")
    page.goto(f"{site.url}?tracker=wood")
    expect(page.get_by_text("Skyline")).to_be_visible()
    assert page.locator(".skyline").evaluate(COVERS) == [True, False]
    page.goto(f"{site.url}?tracker=roof")
    expect(page.get_by_text("Solstices")).to_be_visible()
    expect(page.get_by_text("Skyline")).to_be_hidden()
