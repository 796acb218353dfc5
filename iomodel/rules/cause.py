"""Whether a loss follows the light (optical) or the fluid's temperature (thermal).

Half-hour shortfalls are fitted to the model's gain and to its heat loss. The plant's usual
pattern is taken off first, so that only what is new decides.
"""

from ..numeric import add_to, const

BLOCK_S = 1800
_LEAST_NOISE_W_M2 = const(5.0)
_CLEAR_SHARE = const(0.6)  # of the loss that one cause must explain
_SURE_SIGMAS = const(1.5)  # by which it must explain more than half
USUAL_FADE = 0.9  # a day


class Pattern:
    """Sums over half hours of the products of 1, gain, loss and shortfall."""

    STATE = ("sums",)

    def __init__(self) -> None:
        self.sums = [0.0] * 9

    def add(self, gain: float, loss: float, short: float) -> None:
        parts = (
            1, gain, loss, gain * gain, gain * loss, loss * loss, gain * short, loss * short, short * short,
        )  # fmt: skip
        add_to(self.sums, parts)

    def take(self, other: "Pattern", fade: float = 1.0) -> None:
        """Add the other's sums to these, faded."""
        sums = self.sums
        for i in range(9):
            sums[i] = fade * sums[i] + other.sums[i] if fade else other.sums[i]

    def fit(self) -> "tuple[float, float, float, float]":
        """The loss that follows the gain and the loss that follows the heat loss, as shares of
        each; the noise; and the determinant."""
        n, _, _, gg, gl, ll, gs, ls, ss = self.sums
        determinant = gg * ll - gl * gl
        if n < 4 or determinant <= 1e-4 * gg * ll:
            return 0.0, 0.0, 0.0, 0.0
        optical, thermal = (gs * ll - ls * gl) / determinant, (ls * gg - gs * gl) / determinant
        noise = max(_LEAST_NOISE_W_M2**2, (ss - optical * gs - thermal * ls) / (n - 2))
        return optical, thermal, noise, determinant

    def cause(self, usual: "Pattern") -> str:
        optical, thermal, noise, determinant = self.fit()
        _, g, u, gg, gl, ll = self.sums[:6]
        before = usual.fit() if usual.sums[0] > 20 else (0.0, 0.0)
        optical, thermal = (optical - before[0]) * g, (thermal - before[1]) * u
        if determinant and optical + thermal > 0:
            error = (noise * (g * g * ll + u * u * gg + 2 * g * u * gl) / determinant) ** 0.5
            lead = abs(optical - thermal)
            if lead > max(_SURE_SIGMAS * error, (2 * _CLEAR_SHARE - 1) * (optical + thermal)):
                return "optical" if optical > thermal else "thermal"
        return "array"
