"""The named types of the records that the monitor gives. At run time each is a plain dict."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, NotRequired, TypedDict

    # A figure is None on a day without data. `float | None` would ask for that check at every use,
    # also where the verdict has already answered it.
    Figure = float | Any

    class Day(TypedDict, total=False):
        """One array's day (docs/method.md). Yields are per m2 of gross area."""

        date: str
        array: str
        verdict: str
        coverage: float
        baseline: int
        faults: list[str]
        area_m2: float
        counter_step_kwh: float | None
        h100_kwh_m2: Figure
        h101_kwh_m2: Figure
        run_h: Figure
        dt_k: Figure
        tt_k: Figure
        t_ambient_c: Figure
        t_sink_c: Figure
        measured_kwh_m2: Figure
        expected_kwh_m2: Figure
        expected_operated_kwh_m2: Figure  # this and the next five are None without that model
        loss_operation_kwh_m2: Figure
        loss_condition_kwh_m2: Figure
        tested_operated_kwh_m2: Figure
        tested_measured_kwh_m2: Figure
        tested_uncertainty_kwh_m2: Figure
        expected_h100_kwh_m2: Figure
        expected_h101_kwh_m2: Figure
        uncertainty_kwh_m2: Figure
        measured_7d_kwh_m2: Figure
        expected_7d_kwh_m2: Figure
        withheld_kwh_m2: Figure
        curtailed: Figure
        overheat_kwh_m2: Figure
        loss_optical_kwh_m2: Figure
        loss_weak_kwh_m2: Figure
        loss_thermal_kwh_m2: Figure
        loss_capacity_kwh_m2: Figure
        loss_no_demand_kwh_m2: Figure
        night_loss_w_m2k: Figure
        night_dt_k: Figure
        night_kh: Figure
        # With the exchanger's sensors
        hx_steady_h: float
        hx_ua_w_k: Figure
        hx_flow_m3_h: Figure
        hx_t_c: Figure
        hx_effectiveness: Figure
        hx_balance: Figure
        # With the store's sensors
        store_idle_h: float
        store_excess_kh: float
        store_ua_w_k: Figure
        store_change_kwh: Figure
        store_solar_kwh: Figure
        store_load_kwh: Figure
        store_auxiliary_kwh: Figure
        store_solar_rss_kwh: Figure
        store_load_rss_kwh: Figure
        store_auxiliary_rss_kwh: Figure

    class Alarm(TypedDict):
        """Times are Unix seconds. The last three keys are added by whoever keeps the record."""

        array: str
        kind: str
        sensor: str | None
        severity: str
        raised_at: int
        cleared_at: int | None
        acknowledged_at: int | None
        silenced_until: int | None
        superseded: bool
        lost_kwh: float | None
        message: str
        advice: str
        confidence: str
        evidence: dict[str, Any]
        finding: NotRequired[str]  # keys of `findings.SENTENCES`; the first releases had none
        cause: NotRequired[str]  # of a yield alarm
        id: NotRequired[int]
        found_afterwards: NotRequired[bool]
        withdrawn: NotRequired[bool]

else:
    Day = Alarm = dict


def figure(day: "Day", key: str) -> "Any":
    """A field whose name is known only at run time, or None if the day lacks it."""
    return day.get(key)
