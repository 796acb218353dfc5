"""Runs the firmware on the readings in minutes.bin: for each, the time, then the sensors.

The script maps minutes to actions. This prints what is published, and each change of the relay.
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
    node = Node(folder + "/state.json")
    relay = None
    yield
    with open(folder + "/minutes.bin", "rb") as file:
        minute = -1
        while data := file.read(48):
            minute += 1
            t, irradiance, flow, *temperatures = struct.unpack("<q5d", data)
            ntptime.unix_start = t - 60 * minute
            machine.volts = irradiance / settings.W_M2_PER_VOLT
            pulse_l_ms = flow / 3600
            for select, t_c in zip(settings.PINS["select"], temperatures):
                machine.ohms[select] = 1000 + 3.9083 * t_c - 5.775e-4 * t_c * t_c
            action = script.get(minute)
            machine.pins[settings.PINS["button"]].level = action != "press"
            if action == "power cut":
                node = None
                utime.clock_offset_s = 0
                yield
                node = Node(folder + "/state.json")
                yield
            elif action in ("broker down", "broker silent", "broker up"):
                simple.broker = action.split()[-1]
            elif action in ("wifi down", "wifi up"):
                network.access_point = action == "wifi up"
            while utime.now_ms < 60_000 * (minute + 1):
                yield from node.step()
            if machine.pins[settings.PINS["relay"]].level != relay:
                relay = machine.pins[settings.PINS["relay"]].level
                print(f'["relay", [{minute}, {relay}]]')
