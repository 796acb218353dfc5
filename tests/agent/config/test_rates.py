from pathlib import Path

import pytest

from agent.config.plant import parse
from agent.config.rates import Rates
from agent.simulator import device


@pytest.mark.parametrize("resolution_m3", [0.001, 0.1])
def test_a_live_volume_counter_gives_the_flow_and_then_stands(resolution_m3):
    plant = parse(device.configuration(1, sensors=device.SENSORS | {"flow": "m3"}), Path("p.toml"))
    rates = Rates(plant, plant.points, live=True)
    place = plant.arrays[0].index("flow")
    flows = []
    for t in range(0, 7200, 10):
        values = [20.0] * len(plant.points)
        passed_m3 = 6 * min(t, 3600) / 3600 + 1e-6
        values[place] = 900 + passed_m3 // resolution_m3 * resolution_m3
        flows.append(rates.live(t, values)[place])
    assert flows[20:360] == pytest.approx([6] * 340, rel=0.05)
    assert set(flows[380:]) == {0}
