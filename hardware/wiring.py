"""Draw the wiring diagrams: python hardware/wiring.py [FOLDER]

The microcontrollers' pins come from the table that their settings are generated from.
"""

import sys
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

from agent.onboarding.firmware_settings import PINS, THERMOMETERS

# These are in pixels. The board's box ends at LEFT, and the parts' boxes start at RIGHT.
WIDTH = 760
ROW = 22
LEFT = 190
RIGHT = 330


class Part(NamedTuple):
    name: str
    remark: str
    wires: Sequence[tuple[str, str]]  # the board's pin, and the part's


def microcontroller(board: str) -> list[Part]:
    pins = PINS[board]
    prefix = "GP" if board == "pico-w" else "GPIO"

    def pin(number: int) -> str:
        return f"{prefix}{number}"

    bus = [
        ("3V3", "VIN"),
        ("GND", "GND"),
        (pin(pins["sck"]), "CLK"),
        (pin(pins["mosi"]), "SDI"),
        (pin(pins["miso"]), "SDO"),
    ]
    selects = [(pin(number), f"CS of board {n}") for n, number in enumerate(pins["select"], 1)]
    order = f"In order: {', '.join(THERMOMETERS)}; skip those not used"
    return [
        Part("MAX31865 boards, one per Pt1000", order, bus + selects),
        Part(
            "Flow meter's pulse output",
            "Potential-free contact; 1 kΩ in series, 100 nF to GND",
            [(pin(pins["flow"]), "pulse"), ("GND", "common")],
        ),
        Part(
            "Reference cell, 0 to 10 V, with its own supply",
            "30 kΩ and 10 kΩ divider, 0.1 %: never over 3.3 V at the pin",
            [(pin(pins["irradiance"]), "divider tap"), ("GND", "signal ground")],
        ),
        Part(
            "Relay module with 3.3 V input, active high",
            "COM and NO are closed while all is well",
            [(pin(pins["relay"]), "IN"), ("5 V", "VCC"), ("GND", "GND")],
        ),
        Part(
            "Acknowledge button", "Closes when pressed", [(pin(pins["button"]), "1"), ("GND", "2")]
        ),
    ]


RS485 = [("A", "A"), ("B", "B"), ("GND", "signal ground")]
PI: list[Part] = [
    Part("Pt1000 module, unit 2", "Inputs 1 to 5: t_in, t_out, t_ambient, t_sink, t_max", RS485),
    Part(
        "Heat meter with Modbus module, unit 3",
        "Same three wires, from device to device: no star",
        RS485,
    ),
    Part(
        "Reference cell or pyranometer, unit 1",
        "Last on the line: 120 Ω across A and B; surge protector",
        RS485,
    ),
    Part(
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
    shapes = []
    y = 50

    def text(x: int, y: int, words: str, style: str = "") -> None:
        shapes.append(f'<text x="{x}" y="{y}" {style}>{escape(words)}</text>')

    for part in parts:
        height = ROW * (len(part.wires) + 2) + 6
        shapes.append(
            f'<rect x="{RIGHT}" y="{y}" width="{WIDTH - RIGHT - 10}" height="{height}" '
            'fill="#f1f3f6" stroke="#333"/>'
        )
        text(RIGHT + 10, y + 18, part.name, 'font-weight="bold"')
        text(RIGHT + 10, y + 36, part.remark, 'font-size="12"')
        for n, (ours, theirs) in enumerate(part.wires):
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
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for file, title, parts in (
        ("pi", "Raspberry Pi with an isolated USB RS-485 adapter", PI),
        ("pico-w", "Raspberry Pi Pico W", microcontroller("pico-w")),
        ("esp32", "ESP32", microcontroller("esp32")),
    ):
        (folder / f"wiring-{file}.svg").write_text(draw(title, parts), encoding="utf-8")
