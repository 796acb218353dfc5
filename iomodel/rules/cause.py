"""Whether a loss follows the light (optical) or the fluid's temperature (thermal).

Half-hour shortfalls are fitted to the model's gain and to its heat loss. The plant's usual
pattern is taken off first, so that only what is new decides.
"""

from ..numeric import const
from ..state import Listed

BLOCK_S = 1800
USUAL_FADE = 0.9  # Each day, the usual pattern keeps this share of its weight.
_LEAST_BLOCKS = const(4)  # Fewer half hours are not fitted.
_LEAST_USUAL_BLOCKS = const(20)  # The usual pattern is taken off only if it has more.
# Below this, gain and heat loss have moved together so closely that no fit can part them.
_LEAST_INDEPENDENCE = const(1e-4)
_LEAST_NOISE_W_M2 = const(5.0)  # A closer fit than this is not believed.
_CLEAR_SHARE = const(0.6)  # One cause must explain this share of the loss to be named.
_SURE_SIGMAS = const(1.5)  # It must also lead the other by so many standard errors.


class Block(Listed):
    """The half hour in progress."""

    STATE = ("seconds", "gain_j_m2", "loss_j_m2", "short_j_m2")

    def __init__(self) -> None:
        self.seconds = 0.0
        self.gain_j_m2 = 0.0
        self.loss_j_m2 = 0.0
        self.short_j_m2 = 0.0


class _Sums(Listed):
    """Sums over half hours of gain, heat loss and shortfall in W/m2, and of their products."""

    STATE = (
        "count",
        "gain",
        "loss",
        "gain_gain",
        "gain_loss",
        "loss_loss",
        "gain_short",
        "loss_short",
        "short_short",
    )

    def __init__(self) -> None:
        self.count = self.gain = self.loss = 0.0
        self.gain_gain = self.gain_loss = self.loss_loss = 0.0
        self.gain_short = self.loss_short = self.short_short = 0.0


class Pattern:
    """How the shortfall has followed gain and heat loss, as the sums of a least-squares fit."""

    STATE = ("sums",)

    def __init__(self) -> None:
        self.sums = _Sums()

    def add(self, gain: float, loss: float, short: float) -> None:
        """Add the means of one half hour, in W/m2."""
        sums = self.sums
        sums.count += 1
        sums.gain += gain
        sums.loss += loss
        sums.gain_gain += gain * gain
        sums.gain_loss += gain * loss
        sums.loss_loss += loss * loss
        sums.gain_short += gain * short
        sums.loss_short += loss * short
        sums.short_short += short * short

    def take(self, other: "Pattern", fade: float = 1.0) -> None:
        """Multiply these sums by `fade`, and add the other's."""
        for name in _Sums.STATE:
            kept = fade * getattr(self.sums, name) if fade else 0.0
            setattr(self.sums, name, kept + getattr(other.sums, name))

    def fit(self) -> "tuple[float, float, float, float]":
        """Fit shortfall = optical * gain + thermal * loss.

        Returns optical, thermal, the variance of the rest, and the fit's determinant. All are
        zero if the half hours do not settle it.
        """
        sums = self.sums
        determinant = sums.gain_gain * sums.loss_loss - sums.gain_loss * sums.gain_loss
        least_determinant = _LEAST_INDEPENDENCE * sums.gain_gain * sums.loss_loss
        if sums.count < _LEAST_BLOCKS or determinant <= least_determinant:
            return 0.0, 0.0, 0.0, 0.0
        optical = sums.gain_short * sums.loss_loss - sums.loss_short * sums.gain_loss
        optical /= determinant
        thermal = sums.loss_short * sums.gain_gain - sums.gain_short * sums.gain_loss
        thermal /= determinant
        unexplained = sums.short_short - optical * sums.gain_short - thermal * sums.loss_short
        variance = max(_LEAST_NOISE_W_M2**2, unexplained / (sums.count - 2))
        return optical, thermal, variance, determinant

    def cause(self, usual: "Pattern") -> str:
        """The cause of what is new: "optical", "thermal", or "array" if that is unclear."""
        sums = self.sums
        optical, thermal, variance, determinant = self.fit()
        if usual.sums.count > _LEAST_USUAL_BLOCKS:
            usual_optical, usual_thermal, _, _ = usual.fit()
            optical -= usual_optical
            thermal -= usual_thermal
        optical_loss = optical * sums.gain
        thermal_loss = thermal * sums.loss
        whole_loss = optical_loss + thermal_loss
        if not (determinant and whole_loss > 0):
            return "array"
        spread = (
            sums.gain * sums.gain * sums.loss_loss
            + sums.loss * sums.loss * sums.gain_gain
            + 2 * sums.gain * sums.loss * sums.gain_loss
        )
        lead = abs(optical_loss - thermal_loss)
        error_of_lead = (variance * spread / determinant) ** 0.5
        if lead > max(_SURE_SIGMAS * error_of_lead, (2 * _CLEAR_SHARE - 1) * whole_loss):
            return "optical" if optical_loss > thermal_loss else "thermal"
        return "array"
