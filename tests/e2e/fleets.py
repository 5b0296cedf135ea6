"""Short ways to write fleets and IP71X packets, and to read a farm's shape back."""
from clients import until

SYNC = bytes.fromhex("03 FF FC FE")
FIND = bytes.fromhex("03 FF FE 00")


def sr(name="amp", *endpoints, **more):
    return {"name": name, "model": "sr", "timing": "instant",
            "endpoints": [*endpoints] or ["tcp"], **more}


def ip71x(name="module", *endpoints, **more):
    return {"name": name, "model": "ip71x", "timing": "instant", "endpoints": [*endpoints], **more}


def lan(name="net", subnet="127.0.7.0/24", port=0):
    return {"name": name, "kind": "lan", "subnet": subnet, "port": port}


def fleet(*devices, **more):
    return {"devices": [*devices], **more}


def packet(text):
    """The bytes, and their checksum."""
    body = bytes.fromhex(text)
    return body + bytes([sum(body) & 0xFF])


def address_hex(address):
    """An IP address and a port, as an IP71X writes them."""
    return (bytes(map(int, address[0].split("."))) + address[1].to_bytes(2, "little")).hex()


def set_address(old, new, mode="0004"):
    settings = f"00000000 {address_hex(new)} FFFFFF00 {mode} 0000"
    return packet(f"1C FF FD {address_hex(old)} {settings} 8E")


def names(farm, selector=""):
    return [device["name"] for device in farm.rpc("ListDevices", selector=selector)["devices"]]


def endpoint(farm, identifier):
    return farm.rpc("GetEndpoint", id=identifier)["endpoint"]


def await_client(farm, identifier, connected=True):
    until(lambda: endpoint(farm, identifier)["connected"] == connected)
