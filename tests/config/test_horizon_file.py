"""`site.horizon_deg`, as a list and as each kind of PVGIS file."""

import json

import pytest

from tests.support.cli import cli, write_config
from tracker import InputError, load_config
from tracker.config.edit import update_config
from tracker.config.salvage import salvage_config

HEIGHTS = tuple(n / 2 for n in range(48))
ROWS = [(-180 + 7.5 * n, HEIGHTS[n % 48]) for n in range(49)]
TEXT = (
    "Latitude (deg.): 39.740\r\nLongitude (deg.): -105.180\r\n\r\n"
    "A\t\tH_hor\t\tA_sun(w)\t\tH_sun(w)\t\tA_sun(s)\t\tH_sun(s)\r\n"
    + "".join(f"{a}\t\t{h}\t\t-162.8\t\t0.0\t\t-172.7\t\t0.0\r\n" for a, h in ROWS)
    + "\r\nA: Azimuth (0 = S, 90 = W, -90 = E) (degree)\r\nH_hor: Horizon height (degree)\r\n"
    "\r\nPVGIS (c) European Union, 2001-2026\r\n"
)
PLAIN = "".join(f"{height}\n" for height in HEIGHTS)


def as_json(rows):
    return json.dumps({"outputs": {"horizon_profile": [{"A": a, "H_hor": h} for a, h in rows]}})


def config_with(folder, value='"hills.csv"', text=None, encoding="utf-8"):
    path = write_config(folder)
    path.write_text(path.read_text().replace("[site]", f"[site]\nhorizon_deg = {value}"))
    if text is not None:
        (folder / "hills.csv").write_bytes(text.encode(encoding))
    return path


FORMS = {
    "text": TEXT,
    "the manual's heading": TEXT.replace("A\t\t", "A_hor\t\t"),
    "commas": TEXT.replace("\t\t", ","),
    "a European spreadsheet": TEXT.replace("\t", ";").replace(".", ","),
    "no heading": "".join(f"{a}\t{h}\n" for a, h in ROWS),
    "json": as_json(ROWS),
    "north once": as_json(ROWS[:-1]),
    "north last": as_json(ROWS[1:]),
    "upload": PLAIN,
    "upload with decimal commas": PLAIN.replace(".", ",") + "\n\n",
    "upload with empty cells": PLAIN.replace("\n", ",,\n"),
    "one line": ",".join(map(str, HEIGHTS)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_heights_clockwise_from_north(tmp_path, form):
    horizon = load_config(config_with(tmp_path, text=FORMS[form])).site.horizon()
    assert horizon.heights_deg == HEIGHTS
    assert horizon.height_deg(90) == dict(ROWS)[-90]


def test_a_list_a_wide_encoding_and_a_view_from_a_summit(tmp_path):
    assert load_config(config_with(tmp_path, "[0, 30.5]")).site.horizon().heights_deg == (0, 30.5)
    path = config_with(tmp_path, text="-1.5\n4\n", encoding="utf-16")
    assert load_config(path).site.horizon().heights_deg == (0, 4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "does not exist"),
        ("", "no heights"),
        ("1\n2\nthree\n4", "line 3"),
        ("1\n\n3", "line 2"),
        ("1\n95", "line 2.*95.*90"),
        ("1\nnan", "line 2"),
        ("0 5\n90 5\n180 5\n270 5", "-180 to 180"),
        ("0,5\n90,5\n180,5\n270,5", "line 2"),
        (TEXT[: TEXT.index("\n90.0")], "equal steps"),
        (TEXT.replace("\t\t3.5\t", "\t\tx\t"), "line 12"),
        (TEXT.replace("\t\t3.5\t", "\t\t\t"), "line 12"),
        (as_json(ROWS[:9] + ROWS[10:]), "equal steps"),
        (as_json(ROWS)[:-9], "JSON"),
        (as_json([(-180, None)]), "H_hor"),
        ('{"outputs": {"tmy_hourly": []}}', "horizon_profile"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, text, words):
    with pytest.raises(InputError, match=rf"tracker.toml: site.horizon_deg.*hills.csv.*{words}"):
        load_config(config_with(tmp_path, text=text))


@pytest.mark.parametrize("value", ["[]", "[91]", "[-1]", "5", '""', '"a\\u0000"', '["a"]'])
def test_a_bad_value_is_told_both_forms(tmp_path, value):
    with pytest.raises(InputError, match=r"site.horizon_deg.*0 to 90.* or (text|the name)"):
        load_config(config_with(tmp_path, value))


@pytest.mark.parametrize("value", ['"hills.csv"', "[91]"])
def test_keep_going_runs_without_a_bad_horizon(tmp_path, value):
    path = config_with(tmp_path, value)
    config, lost = salvage_config(path)
    assert (list(lost), config.site.horizon()) == (["horizon"], None)
    assert cli("check", "-c", path).code == 2


def test_keep_going_reads_a_sound_file_and_an_edit_keeps_its_name(tmp_path):
    path = config_with(tmp_path, text=TEXT)
    update_config(path, {"site.albedo": 0.3})
    assert '"hills.csv"' in path.read_text()
    assert salvage_config(path) == (load_config(path), {})


def test_install_writes_the_heights_into_its_copy(tmp_path):
    outcome = cli("install", "--root", tmp_path / "root", "-c", config_with(tmp_path, text=TEXT))
    assert "hills.csv" in outcome.out
    (tmp_path / "hills.csv").unlink()
    installed = load_config(tmp_path / "root/etc/solar-tracker/config.toml")
    assert installed.site.horizon().heights_deg == HEIGHTS


@pytest.mark.parametrize(
    ("name", "mode", "warns"),
    [("hills.csv", 0o644, False), ("hills.csv", 0o600, True), ("../../hills.csv", 0o644, True)],
)
def test_install_warns_of_a_file_that_the_service_may_not_read(tmp_path, name, mode, warns):
    folder = tmp_path / "etc/solar-tracker"
    folder.mkdir(parents=True)
    config_with(folder, f'"{name}"').rename(folder / "config.toml")
    (folder / name).write_text(PLAIN)
    (folder / name).chmod(mode)
    assert ("site.horizon_deg names" in cli("install", "--root", tmp_path).out) is warns
