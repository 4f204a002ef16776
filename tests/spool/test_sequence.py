from tracker.spool.sequence import Sequence


class Notes(dict):
    """A store in memory."""

    def load(self, name, kind):
        return self.get(name)

    def save(self, name, record):
        self[name] = record


def used(count):
    store = Notes()
    sequence = Sequence(store)
    assert [sequence.take() for _ in range(count)] == list(range(1, count + 1))
    return store, sequence


def test_a_clean_stop_leaves_no_gap():
    store, sequence = used(5)
    sequence.close()
    assert Sequence(store).take() == 6


def test_a_crash_skips_numbers_unless_the_spool_knows_the_next():
    assert Sequence(used(2500)[0]).take() > 2500
    assert Sequence(used(2500)[0], least=9999, resume=2501).take() == 2501


def test_a_spool_that_missed_a_run_is_not_believed():
    assert Sequence(used(9000)[0], resume=10).take() > 9000
