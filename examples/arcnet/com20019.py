"""A small driver for the COM20019I. The numbers in brackets are sections of its datasheet."""

import time

from host_port import HostPort

# Registers. The first two are one thing when read and another when written.
STATUS = MASK = 0
DIAGNOSTICS = COMMAND = 1
POINTER_HIGH, POINTER_LOW, DATA, SUB_ADDRESS, CONFIGURATION, SELECTED = range(2, 8)
TENTATIVE_ID, NODE_ID, SETUP_1, NEXT_ID, SETUP_2 = range(5)

# Bits. Under command chaining RI and TA are TRI and TTA.
RI, POR, TMA, TA = 0x80, 0x10, 0x02, 0x01
DUPID, TENTID, NEW_NEXT_ID = 0x40, 0x04, 0x02
RDDATA, AUTOINC = 0x80, 0x40
CCHEN, TXEN, SHORTEST_TIMEOUTS, BACKPLANE = 0x40, 0x20, 0x18, 0x04
DIVIDE_BY_64, EF, NOSYNC = 0x06, 0x08, 0x04

# Commands. The enable commands take a page in bits 4 and 3.
CLEAR_TRANSMIT_INTERRUPT, CLEAR_RECEIVE_INTERRUPT = 0x00, 0x08
ENABLE_TRANSMIT, ENABLE_RECEIVE, LONG_PACKETS, CLEAR_FLAGS = 0x03, 0x04, 0x0D, 0x1E

TRANSMIT_PAGES, RECEIVE_PAGES = (0, 1), (2, 3)
RECONFIGURATION_TIME = 6.72


class ChipError(Exception):
    pass


class Com20019:
    def __init__(self, port: HostPort) -> None:
        self.port = port
        self.node_id = 0

    def initialise(self, node_id: int) -> str:
        """Resets and wakes the chip, with its transmitter off, and returns its revision [6.7]."""
        self.port.reset()
        if self.port.read(STATUS) & 0x9F != RI | POR | TA:
            raise ChipError("the Status register does not have its reset value")
        self.port.write(SUB_ADDRESS, 0xC0)
        revision = "C" if self.port.read(SUB_ADDRESS) == 0xC0 else "B"  # [12.1]

        self.port.write(CONFIGURATION, SHORTEST_TIMEOUTS | BACKPLANE)
        self._write_selected(SETUP_1, DIVIDE_BY_64)
        self._write_selected(SETUP_2, EF | NOSYNC)
        self._write_selected(NODE_ID, node_id)
        self.node_id = node_id
        time.sleep(0.001)  # The signature takes 96 us [10.1].
        if self._read_ram(0, 2) != bytes([0xD1, node_id]):
            raise ChipError("the chip did not write its signature")
        self.port.write(COMMAND, LONG_PACKETS)
        return revision

    def join(self, listen: float = RECONFIGURATION_TIME) -> None:
        """Makes sure that no other node has our ID, and joins the ring [6.7.1]."""
        time.sleep(listen)
        if self.port.read(DIAGNOSTICS) & DUPID:
            raise ChipError(f"node {self.node_id} is already on the ring")
        self.port.write(CONFIGURATION, TXEN | SHORTEST_TIMEOUTS | BACKPLANE)
        self._wait_for(NEW_NEXT_ID)
        self.port.write(COMMAND, CLEAR_FLAGS)

    def map_ring(self) -> list[int]:
        """Returns every ID on the ring. Tentative ID cannot see our successor [6.2.3]."""
        self.port.write(SUB_ADDRESS, NEXT_ID)
        known = {self.node_id, self.port.read(SELECTED)}
        # In strides, so that each next ID is a little ahead of the token.
        others = sorted(set(range(1, 256)) - known, key=lambda other: (other % 16, other))
        return sorted(known | {other for other in others if self._exists(other)})

    def exchange(self, destination: int, data: bytes) -> bytes:
        """Sends a packet and returns the next one to arrive [6.4.2, 6.4.3]."""
        self._enable(ENABLE_RECEIVE, RECEIVE_PAGES[0])
        self._transmit(TRANSMIT_PAGES[0], destination, data)
        self._wait_until_sent()
        self._wait_for(RI)
        return self._read_packet(RECEIVE_PAGES[0])

    def exchange_chained(self, destination: int, first: bytes, second: bytes) -> list[bytes]:
        """As exchange(), with two packets pending in each direction at once [6.5]."""
        configuration = self.port.read(CONFIGURATION)
        self.port.write(CONFIGURATION, configuration | CCHEN)
        for page in RECEIVE_PAGES:
            self._enable(ENABLE_RECEIVE, page)
        for page, data in zip(TRANSMIT_PAGES, (first, second)):
            self._transmit(page, destination, data)
        for _ in TRANSMIT_PAGES:
            self._wait_until_sent()
            self.port.write(COMMAND, CLEAR_TRANSMIT_INTERRUPT)
        packets = []
        for page in RECEIVE_PAGES:
            self._wait_for(RI)
            packets.append(self._read_packet(page))
            self.port.write(COMMAND, CLEAR_RECEIVE_INTERRUPT)
        self.port.write(CONFIGURATION, configuration)
        return packets

    def _exists(self, node_id: int) -> bool:
        # On line, DUPID means that the token came to us: twice is a whole rotation.
        self._write_selected(TENTATIVE_ID, node_id)
        self.port.read(DIAGNOSTICS)
        deadline = time.monotonic() + RECONFIGURATION_TIME
        tokens = 0
        while tokens < 2:
            bits = self.port.read(DIAGNOSTICS)
            if bits & TENTID:
                return True
            tokens += bool(bits & DUPID)
            if time.monotonic() > deadline:
                raise ChipError("the token has stopped coming")
        return False

    def _transmit(self, page: int, destination: int, data: bytes) -> None:
        if not (1 <= len(data) <= 253 or 257 <= len(data) <= 508):
            raise ValueError(f"a packet cannot hold {len(data)} bytes")
        offset = (256 if len(data) <= 253 else 512) - len(data)
        count = [offset] if len(data) <= 253 else [0, offset]
        self._write_ram(page * 512 + 1, bytes([destination, *count]))
        self._write_ram(page * 512 + offset, data)
        self._enable(ENABLE_TRANSMIT, page)

    def _wait_until_sent(self) -> None:
        self._wait_for(TA)
        if not self.port.read(STATUS) & TMA:
            raise ChipError("the packet was not acknowledged")

    def _read_packet(self, page: int) -> bytes:
        _source, _destination, count, long_count = self._read_ram(page * 512, 4)
        offset, end = (count, 256) if count else (long_count, 512)
        return self._read_ram(page * 512 + offset, end - offset)

    def _wait_for(self, cause: int) -> None:
        self.port.write(MASK, cause)
        self.port.wait_for_interrupt()
        self.port.write(MASK, 0)

    def _enable(self, command: int, page: int) -> None:
        self.port.write(COMMAND, command | page << 3)

    def _write_selected(self, sub_address: int, value: int) -> None:
        self.port.write(SUB_ADDRESS, sub_address)
        self.port.write(SELECTED, value)

    def _read_ram(self, address: int, count: int) -> bytes:
        self._point_at(address, RDDATA)
        return self.port.read_block(DATA, count)

    def _write_ram(self, address: int, data: bytes) -> None:
        self._point_at(address, 0)
        self.port.write_block(DATA, data)

    def _point_at(self, address: int, direction: int) -> None:
        self.port.write(POINTER_HIGH, direction | AUTOINC | address >> 8)
        self.port.write(POINTER_LOW, address & 0xFF)
