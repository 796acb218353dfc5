"""What a fit of collector parameters means, in words."""

from collections.abc import Mapping

import numpy as np

from agent.fitting.operation import Operation

SENSORS_SHARE = 0.05  # good sensors for irradiance and heat leave about this much in doubt
MOSTLY = 2 / 3


def conclude(
    data: Operation, rows: np.ndarray, of_sheet: float,
    values: Mapping[str, float], sheet: Mapping[str, float], resolved: bool,
) -> str:  # fmt: skip
    """`of_sheet` is measured over data-sheet power. `resolved`: light and heat loss were told apart."""
    found = f"In these hours the collectors gave {of_sheet:.0%} of their data sheet's power."
    if abs(of_sheet - 1) <= SENSORS_SHARE:
        return f"{found} That is within the accuracy of usual sensors, so they match it."
    if of_sheet > 1:
        return (
            f"{found} That is unlikely. Check the irradiance sensor, the flow meter and the area."
        )
    if not resolved:
        return f"{found} The data cannot show why. That takes hours at other temperatures."
    dt, wind = data.dt[rows], data.wind[rows]
    change = {name: values[name] - sheet[name] for name in ("a1", "a2", "a3")}
    thermal = np.mean((change["a1"] + change["a2"] * dt + change["a3"] * wind) * dt)
    share = thermal / (np.mean(data.power[rows]) * (1 / of_sheet - 1))
    if share > MOSTLY:
        return f"{found} Mostly, more heat escapes. Look at the insulation of collectors and pipes."
    if share < 1 - MOSTLY:
        return f"{found} Mostly, less light is absorbed. Look for dirt, and check the irradiance sensor."
    return f"{found} Both less light is absorbed and more heat escapes."
