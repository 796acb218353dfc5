"""Every threshold of the verdicts and alarms, with its reason. Units stand in the names."""


class Limits:
    """`Limits(min_coverage=0.9)` overrides a default. Shares run from 0 to 1."""

    # Verdicts
    min_coverage = 0.8  # of daylight; with less, the hours left say little about the day
    dull_kwh_m2 = 0.5  # below this expectation, start-up effects outweigh the yield
    sunny_kwh_m2 = 1.0  # from here on, a day is evidence of health
    tolerance = 0.2  # the published limit: three times the procedure's 7 %
    tolerance_floor_kwh_m2 = 0.25  # about four times the scatter of a dull day
    no_demand_share = 0.5  # of the day's potential, held back on purpose

    # What the model takes from the plant
    sink_settle_s = 1200.0  # until then the inlet shows the idle pipe, not the sink
    cutout_margin_k = 1.0  # our sensor and the controller's need not agree
    cutout_hysteresis_k = 5.0  # controllers restart some kelvin below their cut-out
    collector_lockout_c = 120.0  # nor do they start the pump into steam

    # no_flow
    good_sun_w_m2 = 100.0  # expected power at which any controller runs its pump
    no_flow_s = 5400.0  # healthy plants stand for up to 40 minutes of good sun

    def __init__(self, **overrides: float) -> None:
        for name, value in overrides.items():
            if name not in names():
                raise ValueError(f"there is no limit called {name}")
            setattr(self, name, value)


def names() -> "list[str]":
    return [name for name in dir(Limits) if isinstance(getattr(Limits, name), float)]


def is_share(name: str) -> bool:
    """Whether a limit is a pure number, which is so when its name ends in no unit."""
    return name.rsplit("_", 1)[-1] not in ("s", "k", "c", "m2", "bar", "days", "count", "sigmas")
