"""What a fit of collector parameters means, in words."""

from collections.abc import Mapping

import numpy as np

from agent.fitting.steady_running import Operation

SENSORS_SHARE = 0.05  # Good sensors for irradiance and heat leave about this much in doubt.
MOSTLY = 2 / 3  # A cause that explains more of the shortfall is named alone.


def conclude(
    data: Operation,
    rows: np.ndarray,
    of_sheet: float,
    values: Mapping[str, float],
    sheet: Mapping[str, float],
    resolved: bool,
) -> str:
    """Say how the collectors compare with their data sheet, and why.

    `of_sheet` is the measured power over the data sheet's. `resolved` is true if the fit could
    tell absorbed light from heat loss.
    """
    found = f"In these hours the collectors gave {of_sheet:.0%} of their data sheet's power."
    if abs(of_sheet - 1) <= SENSORS_SHARE:
        return f"{found} That is within the accuracy of usual sensors, so they match it."
    if of_sheet > 1:
        return (
            f"{found} That is unlikely. Check the irradiance sensor, the flow meter and the area."
        )
    if not resolved:
        return f"{found} The data cannot show why. That takes hours at other temperatures."
    dt = data.dt[rows]
    change = {name: values[name] - sheet[name] for name in ("a1", "a2", "a3")}
    more_loss = np.mean((change["a1"] + change["a2"] * dt + change["a3"] * data.wind[rows]) * dt)
    shortfall = np.mean(data.power[rows]) * (1 / of_sheet - 1)
    share = more_loss / shortfall
    if share > MOSTLY:
        return f"{found} Mostly, more heat escapes. Look at the insulation of collectors and pipes."
    if share < 1 - MOSTLY:
        return f"{found} Mostly, less light is absorbed. Look for dirt, and check the irradiance sensor."
    return f"{found} Both less light is absorbed and more heat escapes."
