"""MicroPython runs this at power-up."""

import machine
from node import Node

try:
    Node().run()
except Exception as error:  # the state on flash is at most an hour old
    print("Restarting after", repr(error))
    machine.reset()
