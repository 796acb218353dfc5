"""Prints what is published, one JSON line each. Like the real one, it erases the socket's timeout."""

import utime

broker = "up"  # or "down", or "silent"


class Socket:
    def __init__(self, timeout):
        self.timeout = timeout

    def setblocking(self, on):
        self.timeout = None

    def write(self, data):
        if broker == "down":
            raise OSError(113)

    def read(self, count):
        if broker == "silent":
            utime.now_ms += 1000 * (self.timeout or 3600)
            raise OSError(110)

    def close(self):
        pass


class MQTTClient:
    def __init__(self, client_id, server, port=0, user=None, password=None, keepalive=0):
        self.sock = None

    def set_last_will(self, topic, msg, retain=False, qos=0):
        pass

    def connect(self, clean_session=True, timeout=None):
        self.sock = Socket(timeout)
        self.sock.write(b"")
        self.sock.read(4)

    def publish(self, topic, msg, retain=False, qos=0):
        self.sock.write(msg)
        self.sock.read(1)
        self.sock.setblocking(True)
        print('["', topic.decode(), '", ', msg.decode(), "]", sep="")
