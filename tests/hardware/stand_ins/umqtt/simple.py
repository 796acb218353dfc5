"""Prints what is published, one JSON line each."""

reachable = True


class MQTTClient:
    def __init__(self, client_id, server, port=0, user=None, password=None, keepalive=0):
        self.sock = self

    def close(self):
        pass

    def set_last_will(self, topic, msg, retain=False, qos=0):
        pass

    def connect(self, clean_session=True, timeout=None):
        if not reachable:
            raise OSError(113)

    def publish(self, topic, msg, retain=False, qos=0):
        self.connect()
        print(f'["{topic.decode()}", {msg.decode()}]')
