"""The tables of sources, of the sensors on them, and of outputs (docs/devices.md, docs/outputs.md)."""

from typing import Annotated, Any, Literal, NamedTuple

from msgspec import Meta, Struct

from agent.config.schema import Text, Title

Port = Annotated[int, Meta(ge=1, le=65535)]
Address = Annotated[int, Meta(ge=0, le=65535)]
Bit = Annotated[int, Meta(ge=0, le=15)]
Timeout = Annotated[float, Meta(ge=0.05, le=60)]
Seconds = Annotated[float, Meta(ge=1, le=30 * 86400)]
Hold = Annotated[float, Meta(ge=1, le=400 * 86400)]
Host = Annotated[str, Meta(pattern=r"^[\w.:-]{1,253}$")]
SecondaryAddress = Annotated[str, Meta(pattern=r"^[0-9A-Fa-f]{8}([0-9A-Fa-f]{8})?$")]
Policy = Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"]
Secret = str | dict[str, str]  # It is the text itself, { env = "NAME" } or { file = "path" }.
Poll = Annotated[float, Meta(ge=0.05, le=3600)]
Device = Annotated[str, Meta(pattern=r"^/[^\x00]{1,250}$")]
Baudrate = Annotated[int, Meta(ge=300, le=1_000_000)]
VBUS_DISPLAY = 0x0010  # A controller sends its readings to this address.
SECRET_KEYS = ("password", "token", "url")
# These keys of a source are left out of everything that is handed to others.
PRIVATE_KEYS = (
    *SECRET_KEYS,
    "username",
    "host",
    "port",
    "device",
    "path",
    "ca_file",
    "cert_file",
    "key_file",
    "server_cert_file",
)
# What an M-Bus meter can be asked for, each with the unit that we give it in.
MBUS_POINTS = {
    "energy": "kWh",
    "volume": "m3",
    "power": "kW",
    "flow": "m3/h",
    "mass_flow": "kg/h",
    "t_flow": "degC",
    "t_return": "degC",
    "t_external": "degC",
    "pressure": "bar",
}


class Sensor(Struct, kw_only=True):
    """What every sensor states. Each type of source adds where to find the value."""

    source: Text
    unit: Text
    name: Title | None = None
    scale: float = 1.0
    offset: float = 0.0
    per_step: bool = False
    wraps_at: Annotated[float, Meta(ge=1, le=2.0**64)] | None = None


class ColumnSensor(Sensor):
    column: Text
    hold_s: Hold | None = None
    ignore_file_unit: bool = False


class RegisterSensor(Sensor):
    register: Address
    type: Literal[
        "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64", "bool"
    ]
    table: Literal["input", "holding", "coil", "discrete"] = "holding"
    word_order: Literal["high-first", "low-first", "ABCD", "CDAB", "BADC", "DCBA"] = "high-first"
    no_value: list[int] = []
    bit: Bit | None = None
    exponent_register: Address | None = None
    status_register: Address | None = None
    invalid_bits: list[Bit] = []
    valid_bits: list[Bit] = []
    unit_register: Address | None = None
    unit_codes: dict[str, str] = {}


class TopicSensor(Sensor):
    topic: Annotated[str, Meta(pattern=r"^[^#+\x00]{1,1000}$")]
    field: Text | None = None
    time_field: Text | None = None


class OneWireSensor(Sensor):
    id: Annotated[str, Meta(pattern=r"^[0-9a-fA-F]{2}-[0-9a-fA-F]{12}$")]


class MeterSensor(Sensor):
    point: Text


class NodeSensor(Sensor):
    node: Text
    index: Annotated[int, Meta(ge=0)] | None = None


class FieldSensor(Sensor):
    field: Text
    time_field: Text | None = None


class PacketSensor(Sensor):
    sender: Address
    byte: Annotated[int, Meta(ge=0, le=507)]
    type: Literal["int8", "uint8", "int16", "uint16", "int32", "uint32", "thousands"] = "int16"
    receiver: Address = VBUS_DISPLAY
    bit: Annotated[int, Meta(ge=0, le=31)] | None = None
    no_value: list[int] = []


class Typed(Struct, kw_only=True):
    type: str


class Live(Typed, kw_only=True):
    poll_s: Poll | None = None


class Csv(Typed, kw_only=True):
    # Plain str: msgspec 0.23 crashes on a union of constrained text and a tuple.
    time_column: str | int | list[str | int] | None = None
    files: Text | None = None
    hold_s: Hold | None = None
    timezone: Text | None = None
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    stamp: Literal["start", "end"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Text | None = None
    no_value: list[float] = []


class Folder(Csv, kw_only=True):
    path: Text
    pattern: Text = "*"
    max_age_s: Seconds | None = None
    poll_s: Poll | None = None


class Modbus(Live, kw_only=True):
    unit_id: Annotated[int, Meta(ge=0, le=255)] = 1
    timeout_s: Timeout = 2.0
    max_registers: Annotated[int, Meta(ge=1, le=125)] = 120
    max_gap: Annotated[int, Meta(ge=0, le=120)] = 8
    profile: Text | None = None


class ModbusNetwork(Modbus, kw_only=True):
    host: Host
    port: Port = 502


class ModbusSerial(Modbus, kw_only=True):
    device: Device
    baudrate: Baudrate = 19200
    parity: Literal["N", "E", "O"] = "E"
    stopbits: Literal[1, 2] = 1


class OneWire(Live, kw_only=True):
    path: Text = "/sys/bus/w1/devices"


class MBus(Live, kw_only=True):
    address: Annotated[int, Meta(ge=0, le=254)] | None = None
    secondary_address: SecondaryAddress | None = None
    baudrate: Baudrate = 2400
    timeout_s: Timeout = 2.0


class MBusNetwork(MBus, kw_only=True):
    host: Host
    port: Port


class MBusSerial(MBus, kw_only=True):
    device: Device
    parity: Literal["N", "E", "O"] = "E"


class VBus(Live, kw_only=True):
    channel: Annotated[int, Meta(ge=0, le=255)] | None = None
    max_age_s: Seconds = 60
    files: Text | None = None


class VBusNetwork(VBus, kw_only=True):
    host: Host
    port: Port = 7053
    password: Secret = "vbus"


class VBusSerial(VBus, kw_only=True):
    device: Device


class Server(Live, kw_only=True):
    url: Secret
    username: Text | None = None
    password: Secret | None = None
    timeout_s: Timeout = 5.0


class Http(Server, kw_only=True):
    preset: Literal["cmi", "resol-dl", "resol-km"] | None = None
    node: Annotated[int, Meta(ge=1, le=62)] = 1
    token: Secret | None = None
    ca_file: Text | None = None
    max_age_s: Seconds = 180


class OpcUa(Server, kw_only=True):
    security: Literal["none", "sign", "encrypt"] | None = None
    policy: Policy = "Basic256Sha256"
    cert_file: Text | None = None
    key_file: Text | None = None
    server_cert_file: Text | None = None


class Broker(Typed, kw_only=True):
    host: Host
    port: Port | None = None
    username: Text | None = None
    password: Secret | None = None
    tls: bool = False
    ca_file: Text | None = None
    cert_file: Text | None = None
    key_file: Text | None = None


class MqttSource(Broker, kw_only=True):
    max_age_s: Seconds = 180
    poll_s: Poll | None = None


class MqttOutput(Broker, kw_only=True):
    home_assistant: bool = False
    max_queue: Annotated[int, Meta(ge=1, le=10_000_000)] | None = None


class Queued(Typed, kw_only=True):
    url: Secret
    max_queue: Annotated[int, Meta(ge=1, le=10_000_000)] | None = None


class Alerts(Queued, kw_only=True):
    min_severity: Literal["info", "warning", "alarm"] = "warning"
    remind_h: Annotated[float, Meta(ge=0, le=8760)] = 24
    all_clear: bool = True
    digest: Literal["daily", "weekly"] | None = None
    digest_hour: Annotated[int, Meta(ge=0, le=23)] = 7


class Influx2(Queued, kw_only=True):
    org: Text
    bucket: Text
    token: Secret = ""
    ca_file: Text | None = None


class Influx1(Queued, kw_only=True):
    database: Text
    username: Text | None = None
    password: Secret | None = None
    ca_file: Text | None = None


class ModbusServer(Typed, kw_only=True):
    host: Host = "127.0.0.1"
    port: Port = 5502


class Heartbeat(Typed, kw_only=True):
    url: Secret
    every_s: Seconds = 300


class Web(Struct):
    enabled: bool = True
    host: Host = "127.0.0.1"
    port: Port = 8321
    url: Text | None = None
    password: Secret | None = None


class SourceType(NamedTuple):
    table: Any  # The struct of the source's own table.
    sensor: type[Sensor]  # The struct of a sensor that reads from it.


SOURCES = {
    "csv": SourceType(Csv, ColumnSensor),
    "folder": SourceType(Folder, ColumnSensor),
    "modbus-tcp": SourceType(ModbusNetwork, RegisterSensor),
    "modbus-rtu": SourceType(ModbusSerial, RegisterSensor),
    "modbus-rtu-over-tcp": SourceType(ModbusNetwork, RegisterSensor),
    "mqtt": SourceType(MqttSource, TopicSensor),
    "onewire": SourceType(OneWire, OneWireSensor),
    "mbus": SourceType(MBusSerial, MeterSensor),
    "mbus-tcp": SourceType(MBusNetwork, MeterSensor),
    "opcua": SourceType(OpcUa, NodeSensor),
    "http": SourceType(Http, FieldSensor),
    "vbus": SourceType(VBusSerial, PacketSensor),
    "vbus-tcp": SourceType(VBusNetwork, PacketSensor),
}
OUTPUTS: dict[str, Any] = {
    "apprise": Alerts,
    "mqtt": MqttOutput,
    "influxdb": Influx2,
    "influxdb1": Influx1,
    "modbus-server": ModbusServer,
    "heartbeat": Heartbeat,
}
