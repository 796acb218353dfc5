"""The record of one array over one interval."""

from .channels import MISSING
from .numeric import NAN

# What the samples give beyond the sensors' means. Each is a mean over the valid time.
DERIVED = ("valid_s", "power_w_m2", "g_w_m2", "g_run_w_m2", "run", "dt_run_k", "tm_end_c")
SAMPLING = ("samples", "step_s", "counter_step_kwh")


class Interval:
    """`values` has each sensor's mean (NaN if unknown) and one more NaN, for absent sensors.

    valid_s      time in which irradiance, temperatures and heat were all known
    power_w_m2   heat delivered, signed, zero while the loop stands
    g_w_m2       irradiance as read, floored at zero
    g_run_w_m2   the same, counted only while the loop runs
    run          share of the time in which it runs
    dt_run_k     mean fluid temperature above ambient, counted only while it runs
    tm_end_c     mean fluid temperature at the end

    How it was sampled: the number of `samples` that came in it, their usual `step_s`, and the
    finest step that the energy counter had shown by then, `counter_step_kwh`.
    """

    valid_s = 0.0
    power_w_m2 = NAN
    g_w_m2 = NAN
    g_run_w_m2 = NAN
    run = NAN
    dt_run_k = NAN
    tm_end_c = NAN

    samples = 0.0
    step_s = 0.0
    counter_step_kwh = 0.0

    # The loop model and the model as operated set these.
    expected_w_m2 = NAN
    operated_w_m2 = NAN

    def __init__(
        self, array: str, start: int, seconds: int, values: "list[float]", flags: "list[int]"
    ) -> None:
        self.array = array
        self.start = start
        self.seconds = seconds
        self.values = values
        self.flags = flags

    def is_empty(self) -> bool:
        """Whether no sensor gave any reading, not even a bad one."""
        return (
            not self.valid_s
            and all(flag == MISSING for flag in self.flags)
            and all(value != value for value in self.values)
        )

    def invalidate(self) -> None:
        """Take the interval out of the day's sums, on both the measured and the expected side."""
        self.valid_s = 0.0
        self.power_w_m2 = NAN
        self.g_w_m2 = NAN
        self.g_run_w_m2 = NAN
        self.run = NAN
        self.dt_run_k = NAN


def empty(array: str, start: int, seconds: int, sensors: int) -> Interval:
    return Interval(array, start, seconds, [NAN] * (sensors + 1), [MISSING] * sensors)
