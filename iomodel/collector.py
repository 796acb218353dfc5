"""The ISO 9806 collector model. All parameters refer to gross area."""

from .iam import B0, Modifier
from .numeric import const

# The standard reporting conditions have this wind. It is taken wherever none is measured.
USUAL_WIND_M_S = 1.3
# The hemispherical efficiency is stated for light with these shares.
_BEAM_SHARE = const(0.85)
_DIFFUSE_SHARE = const(0.15)
# A collector without a modifier of its own gets the ASHRAE form with this b0.
_USUAL_B0 = const(0.1)


class Collector:
    """Give `eta0_b` (beam) or `eta0_hem` (hemispherical: 85 % beam, 15 % diffuse).

    a1 [W/m2K], a2 [W/m2K2], a3 [J/m3K], a5 [J/m2K], a8 [W/m2K4]. Without `kd`, it follows
    from `iam`. The loss per kelvin is a1 plus a3 times the wind speed.
    """

    def __init__(
        self,
        a1: float,
        a2: float = 0.0,
        a5: float = 8000.0,
        eta0_b: "float | None" = None,
        eta0_hem: "float | None" = None,
        kd: "float | None" = None,
        iam: "Modifier | None" = None,
        a8: float = 0.0,
        a3: float = 0.0,
    ) -> None:
        self.iam = iam or B0(_USUAL_B0)
        self.kd = self.iam.diffuse() if kd is None else kd
        if eta0_b is None:
            if eta0_hem is None:
                raise ValueError("a collector needs eta0_b or eta0_hem")
            eta0_b = eta0_hem / (_BEAM_SHARE + _DIFFUSE_SHARE * self.kd)
        self.eta0_b = eta0_b
        self.a1 = a1
        self.a2 = a2
        self.a3 = a3
        self.a5 = a5
        self.a8 = a8

    def power_w_m2(
        self,
        beam: float,
        diffuse: float,
        dt_k: float,
        kb: float = 1.0,
        warming_k_s: float = 0.0,
        wind_m_s: float = USUAL_WIND_M_S,
    ) -> float:
        """The output at a mean fluid temperature `dt_k` above ambient.

        q = eta0_b (Kb Gb + Kd Gd) - (a1 + a3 w + a2 dT) dT - a5 dTm/dt
        """
        gain = self.eta0_b * (kb * beam + self.kd * diffuse)
        loss = (self.a1 + self.a3 * wind_m_s + self.a2 * dt_k) * dt_k
        stored = self.a5 * warming_k_s
        return gain - loss - stored
