STA_IF = 0


class WLAN:
    def __init__(self, interface):
        self.name = None

    def active(self, on):
        pass

    def connect(self, name, password):
        self.name = name

    def isconnected(self):
        return self.name == "plant room"
