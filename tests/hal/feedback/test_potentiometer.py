import pytest

from hal.feedback.potentiometer import PotentiometerSettings


@pytest.mark.parametrize(("top_v", "nears"), [(3.2, False), (3.21, True), (3.3, True)])
@pytest.mark.parametrize("rises", [True, False])
def test_a_travel_within_a_tenth_of_a_volt_of_the_supply_is_too_near_it(top_v, nears, rises):
    min_v, max_v = (0.3, top_v) if rises else (top_v, 0.3)
    assert PotentiometerSettings(channel=0, min_v=min_v, max_v=max_v).nears_supply is nears
