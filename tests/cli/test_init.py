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
