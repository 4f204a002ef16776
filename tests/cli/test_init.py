from tests.support.cli import cli
from tracker import load_config


def test_writes_a_commented_config_for_the_given_site(tmp_path):
    path = tmp_path / "new.toml"
    assert cli("init", path, "--latitude", -33.9, "--longitude", 18.4).code == 0
    site = load_config(path).site
    assert (site.latitude_deg, site.longitude_deg, site.timezone) == (-33.9, 18.4, None)
    assert "# positive north" in path.read_text()
    assert cli("check", "-c", path, "--json").json()["ok"]


def test_never_overwrites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tracker.toml").write_text("mine")
    assert cli("init").code == 2
    assert (tmp_path / "tracker.toml").read_text() == "mine"


def test_a_bad_site_writes_nothing(tmp_path):
    outcome = cli("init", tmp_path / "new.toml", "--latitude", 95, "--longitude", 0)
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])
    assert "latitude_deg = 95" in outcome.err


def test_the_examples_height_and_zone_stay_as_hints(tmp_path):
    path = tmp_path / "new.toml"
    outcome = cli("init", path, "--latitude", 0, "--longitude", 18, "--timezone", "Africa/Lagos")
    site = load_config(path).site
    assert (site.elevation_m, site.timezone) == (0, "Africa/Lagos")
    assert "\n# elevation_m = " in path.read_text()
    assert ("site.elevation_m" in outcome.out, "site.timezone" in outcome.out) == (True, False)


def test_swapped_coordinates_are_suspected(tmp_path):
    outcome = cli("init", tmp_path / "new.toml", "--latitude", -105.18, "--longitude", 39.74)
    assert (outcome.code, "swapped" in outcome.err) == (2, True)
