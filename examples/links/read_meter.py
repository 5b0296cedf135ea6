#!/usr/bin/env python3
"""Reads a Modbus RTU meter over UDP, through an IP71X in transparent mode."""
import argparse
import socket
import struct

from through_ip71x import packet, receive

UNIT = 1
READ_INPUT_REGISTERS = 4
EXCEPTION = 0x80


def with_crc(body: bytes) -> bytes:
    crc = 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return body + crc.to_bytes(2, "little")


def size_of(answer: bytes) -> int:
    """As far as its start tells. A good CRC does not mark the end: it stays good after a 00."""
    return 5 if len(answer) < 3 or answer[1] & EXCEPTION else 5 + answer[2]


def read_registers(module: socket.socket, address: int, quantity: int) -> bytes:
    request = struct.pack(">BBHH", UNIT, READ_INPUT_REGISTERS, address, quantity)
    module.send(packet(with_crc(request)))
    answer = b""
    while len(answer) < (size := size_of(answer)):
        answer += receive(module)
    if answer[:size] != with_crc(answer[:size - 2]):
        raise SystemExit("the meter's answer is damaged")
    if answer[1] & EXCEPTION:
        raise SystemExit(f"the meter answered with exception {answer[2]}")
    if answer[:3] != bytes([UNIT, READ_INPUT_REGISTERS, 2 * quantity]):
        raise SystemExit("the answer is to another request")
    return answer[3:size - 2]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=7612)
    parser.add_argument("--timeout", type=float, default=10, help="in seconds")
    arguments = parser.parse_args()
    with socket.socket(type=socket.SOCK_DGRAM) as module:
        module.settimeout(arguments.timeout)
        module.connect(("127.0.0.1", arguments.port))
        decivolts, watts, energy = struct.unpack(">HHI", read_registers(module, 0, 4))
    print(f"{decivolts / 10} V, {watts} W, {energy / 3600:.1f} Wh")


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        raise SystemExit(f"no answer ({error}); is modbus.yaml being served?")
