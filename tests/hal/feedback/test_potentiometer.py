import pytest

from hal.feedback.potentiometer import PotentiometerSettings


@pytest.mark.parametrize(("top_v", "nears"), [(3.2, False), (3.21, True), (3.3, True)])
@pytest.mark.parametrize("rises", [True, False])
def test_a_travel_within_a_tenth_of_a_volt_of_the_supply_is_too_near_it(top_v, nears, rises):
    min_v, max_v = (0.3, top_v) if rises else (top_v, 0.3)
    assert PotentiometerSettings(channel=0, min_v=min_v, max_v=max_v).nears_supply is nears


def test_the_rigs_potentiometer_is_as_fine_as_it_claims_even_on_ten_bits(harness):
    settings = PotentiometerSettings(adc="mcp3008", **PotentiometerSettings.rig_defaults)
    b, angles_deg = harness("gpio", feedback=settings), []
    for volts in (2, 2 + 3.3 / 1024):
        b.pins.spi.chips[0].inputs[0] = lambda volts=volts: volts
        b.clock.advance(2)
        angles_deg.append(b.feedback.read().value)
    assert 0 < angles_deg[1] - angles_deg[0] <= settings.resolution_deg
