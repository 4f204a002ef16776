"""A backlog with a folder in RAM."""

import shutil

import pytest

from tests.support.backlog import Harness, span


@pytest.fixture
def staged(tmp_path):
    return Harness(tmp_path / "spool", staging=tmp_path / "ram")


def deliver(harness):
    numbers = harness.read()
    harness.backlog.acknowledge(harness.backlog.position)
    harness.backlog.write_counters()
    return numbers


def test_staged_messages_reach_the_disk_only_during_an_outage(staged):
    for _ in range(25):
        staged.add(1)
        assert staged.backlog.needs_sync
        deliver(staged)
        assert not staged.backlog.needs_sync
        assert not staged.files()
    staged.add(3)
    staged.backlog.sync()
    assert staged.files()
    assert deliver(staged) == span(26, 28)
    assert not staged.files()


def test_a_power_cut_takes_only_what_was_staged_since_the_last_sync(staged):
    staged.add(20)
    staged.backlog.sync()
    staged.add(3)
    shutil.rmtree(staged.staging)
    assert staged.open().previous_run == (20, False)
    assert deliver(staged) == span(1, 20)
    shutil.rmtree(staged.staging)
    assert staged.open().previous_run == (None, False)


def test_a_crash_in_an_outage_keeps_both_the_copy_on_the_disk_and_the_rest(staged):
    staged.add(3)
    staged.backlog.sync()
    staged.add(2)
    assert staged.open().previous_run == (5, True)
    assert Harness(shutil.copytree(staged.folder, staged.folder.with_name("cut"))).read() == [
        1,
        2,
        3,
    ]
    assert deliver(staged) == span(1, 5)
    assert not staged.files()


def test_the_loss_of_the_ram_folder_spares_the_copy_on_the_disk(staged):
    staged.add(3)
    staged.backlog.sync()
    staged.add(2)
    shutil.rmtree(staged.staging)
    staged.add(1)
    staged.backlog.sync()
    assert staged.read() == [1, 2, 3, 6]


def test_a_file_in_ram_gives_way_to_a_different_one_on_the_disk(staged):
    staged.add(5)
    ram, staged.staging = staged.staging, None
    staged.open()
    staged.add(2)
    (staged.folder / "complete").unlink()  # As after a failed write.
    staged.staging = ram
    staged.open()
    assert staged.read() == [6, 7]


def test_a_run_with_another_ram_folder_outdates_the_first(staged):
    staged.add(5)
    first, staged.staging = staged.staging, staged.staging.with_name("other")
    staged.open()
    staged.add(2)
    staged.staging = first
    assert not staged.open().previous_run.complete


def test_a_marker_that_names_no_ram_folder_means_this_one(staged):
    staged.add(5)
    (staged.folder / "complete").write_bytes(b"staged\n")
    assert staged.open().previous_run == (5, True)
    assert staged.read() == span(1, 5)


def test_a_clean_stop_needs_nothing_from_ram(staged):
    staged.add(15)
    staged.backlog.close()
    shutil.rmtree(staged.staging)
    assert staged.open().previous_run == (15, True)
    assert staged.read() == span(1, 15)


def test_a_run_without_the_ram_folder_trusts_nothing_in_it(staged):
    staged.add(5)
    ram, staged.staging = staged.staging, None
    assert staged.open().previous_run == (None, False)
    staged.add(2)
    staged.staging = ram
    assert staged.open().previous_run == (7, True)
    assert staged.read() == [6, 7]


def test_a_ram_folder_that_fails_leaves_the_disk_to_do_the_work(tmp_path):
    (tmp_path / "ram").touch()
    harness = Harness(tmp_path / "spool", staging=tmp_path / "ram")
    harness.add(25)
    assert harness.codes == ["spool_failed", "spool_recovered"]
    assert Harness(harness.folder).read() == span(1, 25)
