"""Like the Pico W's driver, it does not try again if the access point was away."""

STA_IF = 0
access_point = True


class WLAN:
    def __init__(self, interface):
        self.joined = False

    def active(self, on):
        pass

    def connect(self, name, password):
        self.joined = access_point and name == "plant room"

    def disconnect(self):
        self.joined = False

    def isconnected(self):
        return self.joined
