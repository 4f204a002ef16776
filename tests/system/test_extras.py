import pytest

from tracker.errors import TrackerError
from tracker.system.extras import require_extra


def test_a_missing_module_names_its_extra_and_how_to_install_it():
    require_extra("demo", "json")
    with pytest.raises(TrackerError, match=r"missing: absent_module\).*install '\.\[demo\]'"):
        require_extra("demo", "json", "absent_module")
