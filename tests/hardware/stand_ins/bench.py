"""Runs the firmware on the readings in minutes.bin: for each, the time, then the sensors.

The script is a list of (minute, action). It prints what is published, and each change of the relay.
"""

import struct

import machine
import network
import ntptime
import settings
import utime
from node import Node
from umqtt import simple

litres = pulse_l_ms = 0.0


def pulse_until(end_ms):
    global litres
    pin = machine.pins[settings.PINS["flow"]]
    while pulse_l_ms and litres + pulse_l_ms * (end_ms - utime.now_ms) >= settings.LITRES_PER_PULSE:
        utime.now_ms += max(0, int((settings.LITRES_PER_PULSE - litres) / pulse_l_ms))
        litres = 0.0
        pin.handler(pin)
        pin.handler(pin)  # the contact bounces
    litres += pulse_l_ms * (end_ms - utime.now_ms)


def minutes(folder, script):
    """Yields wherever it is safe to collect garbage."""
    global pulse_l_ms
    utime.on_sleep = pulse_until
    node, relay = Node(folder + "/state.json"), None
    with open(folder + "/minutes.bin", "rb") as file:
        minute = -1
        while data := file.read(48):
            minute, cells = minute + 1, struct.unpack("<q5d", data)
            ntptime.unix_start = cells[0] - 60 * minute
            machine.volts = cells[1] / settings.W_M2_PER_VOLT
            pulse_l_ms = cells[2] / 3600
            for select, t in zip(settings.PINS["select"], cells[3:]):
                machine.ohms[select] = 1000 + 3.9083 * t - 5.775e-4 * t * t
            action = script.get(minute)
            machine.pins[settings.PINS["button"]].level = action != "press"
            if action == "power cut":
                node, utime.clock_offset_s = None, 0
                yield
                node = Node(folder + "/state.json")
            elif action in ("broker down", "broker silent", "broker up"):
                simple.broker = action[7:]
            elif action in ("wifi down", "wifi up"):
                network.access_point = action == "wifi up"
            while utime.now_ms < 60_000 * (minute + 1):
                yield
                node.step()
            if machine.pins[settings.PINS["relay"]].level != relay:
                relay = machine.pins[settings.PINS["relay"]].level
                print(f'["relay", [{minute}, {relay}]]')
