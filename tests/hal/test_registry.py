from typing import get_args

import msgspec
import pytest

from hal.registry import DRIVES, FEEDBACKS, SENSORS


@pytest.mark.parametrize("driver", [*DRIVES.values(), *FEEDBACKS.values(), *SENSORS.values()])
def test_every_key_is_described(driver):
    for field in msgspec.structs.fields(driver):
        metas = get_args(field.type)[1:]
        assert any(meta.description for meta in metas), field.name
