"""Draw the wiring diagrams: python hardware/wiring.py [FOLDER]

The microcontrollers' pins come from the table that their settings are generated from.
"""

import sys
from collections.abc import Sequence
from html import escape
from pathlib import Path

from agent.onboarding.firmware_settings import PINS, THERMOMETERS

Part = tuple[str, str, Sequence[tuple[str, str]]]  # name, remark, and (our pin, its pin) wires

WIDTH, ROW, LEFT, RIGHT = 760, 22, 190, 330


def microcontroller(board: str) -> list[Part]:
    pins, prefix = PINS[board], "GP" if board == "pico-w" else "GPIO"

    def pin(name: str) -> str:
        return f"{prefix}{pins[name]}"

    bus = [
        ("3V3", "VIN"),
        ("GND", "GND"),
        (pin("sck"), "CLK"),
        (pin("mosi"), "SDI"),
        (pin("miso"), "SDO"),
    ]
    selects = [
        (f"{prefix}{number}", f"CS of board {n}") for n, number in enumerate(pins["select"], 1)
    ]
    order = f"In order: {', '.join(THERMOMETERS)}; skip those not used"
    return [
        ("MAX31865 boards, one per Pt1000", order, bus + selects),
        (
            "Flow meter's pulse output",
            "Potential-free contact; 1 kΩ in series, 100 nF to GND",
            [(pin("flow"), "pulse"), ("GND", "common")],
        ),
        (
            "Reference cell, 0 to 10 V, with its own supply",
            "30 kΩ and 10 kΩ divider, 0.1 %: never over 3.3 V at the pin",
            [(pin("irradiance"), "divider tap"), ("GND", "signal ground")],
        ),
        (
            "Relay module with 3.3 V input, active high",
            "COM and NO are closed while all is well",
            [(pin("relay"), "IN"), ("5 V", "VCC"), ("GND", "GND")],
        ),
        ("Acknowledge button", "Closes when pressed", [(pin("button"), "1"), ("GND", "2")]),
    ]


RS485 = [("A", "A"), ("B", "B"), ("GND", "signal ground")]
PI: list[Part] = [
    ("Pt1000 module, unit 2", "Inputs 1 to 5: t_in, t_out, t_ambient, t_sink, t_max", RS485),
    (
        "Heat meter with Modbus module, unit 3",
        "Same three wires, from device to device: no star",
        RS485,
    ),
    (
        "Reference cell or pyranometer, unit 1",
        "Last on the line: 120 Ω across A and B; surge protector",
        RS485,
    ),
    (
        "Battery-backed clock (DS3231)",
        "Not needed on a Pi 5 with its battery",
        [
            ("pin 1, 3V3", "VCC"),
            ("pin 3, SDA", "SDA"),
            ("pin 5, SCL", "SCL"),
            ("pin 9, GND", "GND"),
        ],
    ),
]


def draw(title: str, parts: Sequence[Part]) -> str:
    shapes, y = [], 50

    def text(x: int, y: int, words: str, style: str = "") -> None:
        shapes.append(f'<text x="{x}" y="{y}" {style}>{escape(words)}</text>')

    for name, remark, wires in parts:
        height = ROW * (len(wires) + 2) + 6
        shapes.append(
            f'<rect x="{RIGHT}" y="{y}" width="{WIDTH - RIGHT - 10}" height="{height}" '
            'fill="#f1f3f6" stroke="#333"/>'
        )
        text(RIGHT + 10, y + 18, name, 'font-weight="bold"')
        text(RIGHT + 10, y + 36, remark, 'font-size="12"')
        for n, (ours, theirs) in enumerate(wires):
            line_y = y + ROW * (n + 2) + 12
            shapes.append(f'<path d="M{LEFT} {line_y}H{RIGHT}" stroke="#17599c" stroke-width="2"/>')
            text(LEFT - 8, line_y + 5, ours, 'text-anchor="end"')
            text(RIGHT + 10, line_y + 5, theirs)
        y += height + 12
    head = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {y}" '
        'font-family="sans-serif" font-size="14">',
        f'<rect width="{WIDTH}" height="{y}" fill="white"/>',
        f'<rect x="10" y="50" width="{LEFT - 10}" height="{y - 62}" fill="#e9f5ed" stroke="#333"/>',
        f'<text x="10" y="30" font-size="17" font-weight="bold">{escape(title)} (never built)</text>',
    ]
    return "\n".join([*head, *shapes, "</svg>", ""])


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
    for file, title, parts in (
        ("pi", "Raspberry Pi with an isolated USB RS-485 adapter", PI),
        ("pico-w", "Raspberry Pi Pico W", microcontroller("pico-w")),
        ("esp32", "ESP32", microcontroller("esp32")),
    ):
        (folder / f"wiring-{file}.svg").write_text(draw(title, parts), encoding="utf-8")
