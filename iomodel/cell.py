"""A PV reference cell as an irradiance sensor."""

from math import exp

from .numeric import const

# Diffuse light acts like a beam at 60 degrees.
_DIFFUSE_COS_INCIDENCE = const(0.5)
# A cell reads true at this temperature.
_RATED_C = const(25)


class ReferenceCell:
    """A PV reference cell reflects more at a slant than a pyranometer, and reads high when hot.

    `a_r` is Martin and Ruiz's angular loss. Set `temp_coeff_per_k` to 0 if the cell compensates.
    """

    def __init__(self, a_r: float = 0.16, temp_coeff_per_k: float = 0.0005) -> None:
        self.a_r = a_r
        self.temp_coeff_per_k = temp_coeff_per_k
        self._diffuse = self.angle_response(_DIFFUSE_COS_INCIDENCE)

    def angle_response(self, cos_incidence: float) -> float:
        """(1 - exp(-cos / a_r)) / (1 - exp(-1 / a_r)), which is 1 from the front."""
        return (1 - exp(-max(0.0, cos_incidence) / self.a_r)) / (1 - exp(-1 / self.a_r))

    def response(self, beam_share: float, cos_incidence: float, t_cell_c: float) -> float:
        """The reading over the true irradiance."""
        angle = beam_share * self.angle_response(cos_incidence) + (1 - beam_share) * self._diffuse
        return angle * (1 + self.temp_coeff_per_k * (t_cell_c - _RATED_C))
