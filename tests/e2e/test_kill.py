"""kill -9 at random moments, under write load on every model. With SOAK set, 200 rounds."""
import binascii
import random
import sqlite3
import threading
from contextlib import closing

import grpc

from clients import Stream, until
from harness import encode

CHIP_ID = bytes.fromhex("99 80 00 00 00 00 01 D8")
FLEET = {"devices": [dict(device, timing="instant") for device in [
    {"name": "sr", "model": "sr", "endpoints": ["tcp"]},
    {"name": "ip71x", "model": "ip71x", "endpoints": ["tcp"]},
    {"name": "pd601", "model": "pd601", "endpoints": ["registers=tcp"]},
    {"name": "webchip", "model": "webchip", "endpoints": ["tcp"],
     "properties": {"device_id": CHIP_ID.hex()}},
    {"name": "table", "model": "webchip"},
    {"name": "arcnet", "model": "arcnet"},
]]}


class Killed(Exception):
    pass


class Writer:
    """Writes 1, 2, 3 and so on, and remembers the last that was acknowledged."""
    acknowledged = 0

    def connect(self, farm):
        self.farm = farm
        urls = [entry["url"] for entry in farm.ready["endpoints"] if entry["owner"] == self.name]
        self.stream = Stream(urls[0]) if urls else None

    def exchange(self, request, size):
        reply = b""
        try:
            self.stream.send(request)
            while len(reply) < size:
                if not (more := self.stream.read_some()):
                    raise Killed
                reply += more
        except ConnectionError:
            raise Killed
        return reply

    def run(self, problems):
        try:
            while True:
                self.write(self.acknowledged + 1)
                self.acknowledged += 1
        except (Killed, grpc.RpcError):
            pass
        except Exception as problem:
            problems.append(problem)

    def verify(self):
        """The write that was under way is there whole, or not at all."""
        if self.holds(self.acknowledged + 1):
            self.acknowledged += 1
        assert self.holds(self.acknowledged), f"{self.name} lost write {self.acknowledged}"


class Volume(Writer):
    name = "sr"

    def write(self, number):
        level = b"-%02d\r" % (1 + number % 70)
        assert self.exchange(b"@VOL:0" + level, 9) == b"@VOL:" + level

    def holds(self, number):
        return self.farm.get("sr", "volume") == -1 - number % 70


class Eeprom(Writer):
    """128 bytes that straddle two of the database's pages."""
    name = "ip71x"

    def write(self, number):
        packet = bytes.fromhex("86 FF CD C0 00 80") + number.to_bytes(4, "big") * 32
        assert self.exchange(packet + bytes([sum(packet) & 0xFF]), 5).hex() == "04ffcd00d0"

    def holds(self, number):
        return self.farm.memory("ip71x", "eeprom", 0xC0, 128) == number.to_bytes(4, "big") * 32


class UserString(Writer):
    name = "pd601"

    def write(self, number):
        for request in (bytes.fromhex("01 01 00 0D 00 01"),
                        bytes.fromhex("01 01 00 14 38 07") + b"%07d" % number):
            assert self.exchange(request + b"\xC0", 4).hex() == "c00100c0"

    def holds(self, number):
        in_memory = b"%07d" % number in self.farm.memory("pd601", "eeprom")
        in_register = self.exchange(bytes.fromhex("01 02 00 14 38 08 C0"), 12)[4:-1]
        assert in_memory == (in_register == b"%07d" % number)
        return in_memory


class SuperPassword(Writer):
    """It cannot be read back, but only the right one connects with buffers of 56 bytes."""
    name = "webchip"
    sequence = 0

    def ask(self, command, name, data):
        self.sequence = (self.sequence + 1) % 8
        packet = b"\0\0\0\1" + CHIP_ID + bytes([self.sequence, command]) + name + b"\0" + data
        crc = binascii.crc_hqx(packet, 0).to_bytes(2, "big")
        reply = self.exchange(b"\x1b\1\x1b\1" + packet + b"\x1b\x17" + crc, 23)
        while reply[-4:-2] != b"\x1b\x17":
            reply += self.exchange(b"", 1)
        return reply[:-4]

    def write(self, number):
        old, new = b"%07d" % (number - 1), b"%07d" % number
        if number > 1:
            assert self.holds(number - 1)
        assert self.ask(0x01, b"$Super_PW", old + new).endswith(b"\0\7")

    def holds(self, number):
        return self.ask(0x1F, b"", b"%07d" % number).endswith(bytes([56, 56]))


class Table(Writer):
    name = "table"

    def content(self, number):
        return b"\x80\x01" + b"%07d," % number * 255

    def write(self, number):
        self.farm.rpc("WriteMemory", target="table", memory="property_table",
                      data=encode(self.content(number)))

    def holds(self, number):
        return self.farm.memory("table", "property_table", 0, 2042) == self.content(number)


class NodeId(Writer):
    name = "arcnet"

    def write(self, number):
        self.farm.set("arcnet", node_id=1 + number % 255)

    def holds(self, number):
        return self.farm.get("arcnet", "node_id") == 1 + number % 255


def test_no_acknowledged_write_is_lost_and_none_is_half_written(serve, soak):
    farm = serve(FLEET, durable=True)
    writers = [kind() for kind in (Volume, Eeprom, UserString, SuperPassword, Table, NodeId)]
    moments = random.Random(1)
    for writer in writers:
        writer.connect(farm)

    for _ in range(200 if soak else 5):
        problems = []
        goals = [writer.acknowledged + moments.randint(1, 40) for writer in writers]
        threads = [threading.Thread(target=writer.run, args=[problems]) for writer in writers]
        for thread in threads:
            thread.start()
        try:
            until(lambda: problems or all(
                writer.acknowledged >= goal for writer, goal in zip(writers, goals)))
        finally:
            farm.process.kill()
            for thread in threads:
                thread.join()
        assert not problems

        farm.restart()
        with closing(sqlite3.connect(f"file:{farm.state}/wirefarm.db?mode=ro", uri=True)) as reader:
            assert reader.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        for writer in writers:
            if writer.stream:
                writer.stream.close()
            writer.connect(farm)
            writer.verify()
    print({writer.name: writer.acknowledged for writer in writers})
