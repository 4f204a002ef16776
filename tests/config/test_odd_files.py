"""Files that nobody would write on purpose still get an error that names the cause."""

import pytest

from tracker import InputError, load_config
from tracker.config.salvage import salvage_config

START = '[mount]\ntype = "polar"\n[site]\nlatitude_deg = 39.7\nlongitude_deg = -105\n'
HUGE = "0x" + "f" * 4000
DEEP = ("{" + "a." * 90 + "a = ") * 20 + "1" + "}" * 20
TABLE = '[axes.rotation.linkage]\ntype = "table"\npoints = '
GPS = '[clock]\nsource = "gps"\ngpsd_host = '
ROD = f"""[axes.rotation]
min_deg = {"9" * 400}
feedback.pulses_per_mm = 2
linkage = {{type = "hinge", base_arm_mm = 700, panel_arm_mm = 300, length_at_min_mm = 500}}
"""
ODD = {
    "huge number": (f"elevation_m = {HUGE}", "number is too long"),
    "huge number to match": (
        f'[sensors.wind]\ntype = "mqtt"\ntopic = "t"\npath = "p"\nmatch.id = {HUGE}',
        "number is too long",
    ),
    "deep value": (f"elevation_m = {DEEP}", r'elevation_m = {"a": .*\.\.\.: expected a number'),
    "deep unknown value": (f"height = [{DEEP}]", "site.height = .*unknown key"),
    "deep key": ("a." * 2000 + "a = 1", "nested too deeply"),
    "deep quoted key": ("""'a' . "\\"".""" * 1000 + "a = 1", "nested too deeply"),
    "spaces in a number": (f'elevation_m = "1{" " * 20_000}m"', "elevation_m = .*a number"),
    "zone in a module": ('timezone = "__init__/x"', "site.timezone = .*IANA"),
    "deep zone": (f'timezone = "{"a/" * 400}b"', "site.timezone = .*IANA"),
    "null in a host": (GPS + r'"\u0000"', "clock.gpsd_host = .*a host name"),
    "long host": (GPS + f'"{"a" * 300}"', "clock.gpsd_host = .*a host name"),
    "huge travel": (ROD, "min_deg = 999.*-720 to 720"),
    "overflowing table": (TABLE + "[[-1e308, -60], [1e308, 60]]", "linkage = .*too large"),
    "vanishing table": (TABLE + "[[1, 0], [2, 1e300]]", "linkage = .*can be built"),
}


def write(tmp_path, text):
    (tmp_path / "roof.toml").write_text(START + text)
    return tmp_path / "roof.toml"


@pytest.mark.parametrize("name", ODD)
def test_the_error_names_the_cause(tmp_path, name):
    text, words = ODD[name]
    with pytest.raises(InputError, match=f"roof.toml: .*{words}"):
        load_config(write(tmp_path, text))


@pytest.mark.parametrize("name", ["zone in a module", "deep zone"])
def test_an_odd_zone_costs_only_the_zone(tmp_path, name):
    assert list(salvage_config(write(tmp_path, ODD[name][0])).lost) == ["timezone"]


def test_many_dots_in_a_comment_or_a_list_are_no_deep_key(tmp_path):
    points = [[100.5 + step, step - 60.5] for step in range(122)]
    config = load_config(write(tmp_path, f"# {'.' * 200}\n{TABLE}{points}"))
    assert len(config.axes["rotation"].linkage.points) == 122
