"""The ISO 9806 collector model. All parameters refer to gross area."""

from .iam import B0, Modifier

USUAL_WIND_M_S = 1.3  # of the standard reporting conditions; taken where wind is not measured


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
        self.iam = iam or B0(0.1)
        self.kd = self.iam.diffuse() if kd is None else kd
        if eta0_b is None:
            if eta0_hem is None:
                raise ValueError("a collector needs eta0_b or eta0_hem")
            eta0_b = eta0_hem / (0.85 + 0.15 * self.kd)
        self.eta0_b = eta0_b
        self.a1, self.a2, self.a3, self.a5, self.a8 = a1, a2, a3, a5, a8

    def power_w_m2(
        self,
        beam: float,
        diffuse: float,
        dt_k: float,
        kb: float = 1.0,
        warming_k_s: float = 0.0,
        wind_m_s: float = USUAL_WIND_M_S,
    ) -> float:
        """Output at a mean fluid temperature `dt_k` above ambient."""
        gain = self.eta0_b * (kb * beam + self.kd * diffuse)
        return gain - (self.a1 + self.a3 * wind_m_s + self.a2 * dt_k) * dt_k - self.a5 * warming_k_s
