"""Property tables and values, in wirefarm's own layout."""

import struct
from dataclasses import dataclass

# In the order of their codes, which start at 1. A type's entry is its format for `struct`.
KINDS = ["constant", "variable", "event", "function", "file"]
FORMATS = {
    "bool": ">B",
    "uint8": ">B",
    "int8": ">b",
    "uint16": ">H",
    "int16": ">h",
    "uint32": ">I",
    "int32": ">i",
    "float32": ">f",
    "text": "",
    "bytes": "",
}
TYPES = list(FORMATS)


@dataclass(frozen=True)
class Entry:
    name: str
    kind: str
    type: str
    address: int
    length: int
    storage: int = 0xC0

    def show(self, value: bytes) -> str:
        if FORMATS[self.type]:
            return str(struct.unpack(FORMATS[self.type], value)[0])
        return value.decode(errors="replace") if self.type == "text" else value.hex()

    def parse(self, text: str) -> bytes:
        if FORMATS[self.type]:
            number = float(text) if self.type == "float32" else int(text)
            return struct.pack(FORMATS[self.type], number)
        return text.encode() if self.type == "text" else bytes.fromhex(text)


def pack(entries: list[Entry]) -> bytes:
    table = struct.pack(">H", 0x8000 + len(entries))
    for entry in entries:
        table += bytes([KINDS.index(entry.kind) + 1]) + entry.name.encode() + b"\0"
        code = TYPES.index(entry.type) + 1
        table += struct.pack(">BBHH", code, entry.storage, entry.address, entry.length)
    return table


def unpack(table: bytes) -> list[Entry]:
    entries = []
    rest = table[2:]
    for _ in range(table[1]):
        kind = KINDS[rest[0] - 1]
        name, _, rest = rest[1:].partition(b"\0")
        code, storage, address, length = struct.unpack(">BBHH", rest[:6])
        entries.append(Entry(name.decode(), kind, TYPES[code - 1], address, length, storage))
        rest = rest[6:]
    return entries
