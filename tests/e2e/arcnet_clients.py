"""ARCNET fleets, and clients for a node's ports. Messages are written as hexadecimal text."""
from clients import Datagrams

TCP = "tcp://127.0.0.1:0"
WHO_IS = "CD 82 82 03 01 20 FF FF 00 FF 10 08"


def node(name, node_id=None, endpoints=(), count=None, **properties):
    properties |= {} if node_id is None else {"node_id": node_id}
    return {"name": name, "model": "arcnet", "bus": "ring", "endpoints": list(endpoints),
            "properties": properties} | ({"count": count} if count else {})


def fleet(*nodes, timing="real"):
    return {"buses": [{"name": "ring", "kind": "arcnet", "timing": timing}], "devices": list(nodes)}


def slip(message):
    return b"\xc0" + message.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"


def unslip(wire):
    return wire.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")


def payload(size):
    """Every byte value comes up, those that SLIP escapes included."""
    return bytes((0xC0 + 27 * index) % 256 for index in range(size)).hex(" ").upper()


class Port:
    """Either port, on any kind of endpoint."""

    def __init__(self, farm, node, kind="", port=None):
        self.client = farm.connect(node, kind, port)
        self.edges = []
        self.reconfigurations = 0
        if not isinstance(self.client, Datagrams):
            farm.wait(selector=node, kinds=["connection"])

    def send(self, message):
        data = bytes.fromhex(message)
        self.client.send(data if isinstance(self.client, Datagrams) else slip(data))

    def receive_any(self):
        if isinstance(self.client, Datagrams):
            return self.client.receive().hex(" ").upper()
        while not (wire := self.client.read_until(b"\xc0")[:-1]):
            pass
        return unslip(wire).hex(" ").upper()

    def receive(self):
        """The next message, setting aside interrupts and notices of reconfiguration."""
        while (message := self.receive_any())[:2] in ("90", "83"):
            if message == "83":
                self.reconfigurations += 1
            else:
                self.edges.append(message)
        return message

    def ask(self, message):
        self.send(message)
        return self.receive()
