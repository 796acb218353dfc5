"""A contract's model of each array.

The array, its limits and its fitted parameters are as frozen, so no later setting or baseline bears
on the result. How the array is measured, and its area, are facts of the day.
"""

from agent.config import description as descriptions
from agent.config.description import INSTRUMENTS, Table
from agent.guarantee import contract as contracts
from agent.guarantee.contract import Contract
from agent.guarantee.facts import Facts
from agent.guarantee.model_setup import Setup
from agent.record.setups import Site
from agent.record.timeline import Described, described
from iomodel import Array, ports

MEASURED = ("area_m2", *INSTRUMENTS)
# A sensor that could excuse the array counts only if the contract knew it.
_STEERING = ("t_sink", "flow_secondary", "t_secondary_out", "t_max", "demand", "tracker_angle")
# The names of sensors past the collectors begin like this.
_BESIDE_THE_POINT = ("t_store", "t_room", "power_", "energy_", "flow_load", *ports.SENSORS)
# With their sensors, these keys make up the measurement of the heat, and that of the light.
_HEAT_KEYS = ("fluid", "secondary_fluid", "flow_meter", "heat_from")
_LIGHT_KEYS = ("irradiance_sensor", "irradiance_calibration", "pv_cell")


class Model:
    def __init__(self, facts: Facts, contract: Contract) -> None:
        self._facts = facts
        self._contract = contract
        self.terms = contracts.terms_of(contract)
        self.number = contracts.model_number(contract)
        frozen = contracts.described(contract)
        self.site = Site(frozen["plant"]["latitude"], frozen["plant"]["longitude"])
        self._tables = frozen["arrays"]
        self._setups: dict[Array, Setup] = {}

    def setup(self, measured: Described) -> Setup:
        """The frozen array, with the instruments and the area that it had on some day."""
        if measured.array not in self._setups:
            self._setups[measured.array] = self._set_up(measured)
        return self._setups[measured.array]

    def _set_up(self, measured: Described) -> Setup:
        array_id = measured.array.name
        frozen = self._frozen_table(array_id)
        table = without_measurement(frozen)
        table |= {key: value for key, value in measured.table.items() if key in MEASURED}
        sensors = dict.fromkeys(_counting_sensors(measured.array, frozen))
        array = described(array_id, table | {"sensors": sensors}).array
        fitted = self._contract["loops"].get(array_id) if self.terms.baseline else None
        loop = fitted or array.data_sheet()
        operated = self._contract.get("operated", {}).get(array_id, loop)
        then = self._contract.get("fitted_with", {}).get(array_id)
        heat_sensors = ("t_in", "t_out", *array.heat_sensors)
        return Setup(
            array=array,
            loop=loop,
            operated=operated,
            digest=descriptions.digest([table, loop, operated]),
            same_heat_meter=_is_same(then, measured.table, _HEAT_KEYS, heat_sensors),
            same_light_sensor=_is_same(then, measured.table, _LIGHT_KEYS, ("irradiance",)),
        )

    def _frozen_table(self, array_id: str) -> Table:
        """An array that came after the contract is frozen as it was first described."""
        if array_id in self._tables:
            return self._tables[array_id]
        chain = self._facts.database.chain
        chained: Table | None = chain.get("contract-array", f"{self.number} {array_id}")
        return chained or self._facts.first_described(array_id)


def without_measurement(table: Table) -> Table:
    """The part of an array's table that a contract freezes."""
    return {key: value for key, value in table.items() if key not in (*MEASURED, "store", "name")}


def _is_same(
    then: Table | None, now: Table, keys: tuple[str, ...], sensors: tuple[str, ...]
) -> bool:
    if then is None:
        return False
    same_sensors = all(then["sensors"].get(name) == now["sensors"].get(name) for name in sensors)
    return same_sensors and all(then.get(key) == now.get(key) for key in keys)


def _counting_sensors(measured: Array, frozen: Table) -> list[str]:
    unknown = {sensor for sensor in _STEERING if sensor not in frozen["sensors"]}
    if "t_sink" in unknown:  # The secondary side needs both.
        unknown.add("t_secondary_out")
    return [
        sensor
        for sensor in measured.sensors
        if sensor in measured.heat_sensors
        or not (sensor in unknown or sensor.startswith(_BESIDE_THE_POINT))
    ]
