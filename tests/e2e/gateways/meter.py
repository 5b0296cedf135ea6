"""Reads two registers of a Modbus RTU meter, over TCP. Usage: meter.py HOST PORT [BUG]"""
import socket
import sys
import time

HOST, PORT, BUG = [*sys.argv[1:], ""][:3]
TIMEOUT = 0.3


def sealed(body):
    crc = 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return body + crc.to_bytes(2, "little")


# A connection for each try, so that a late reply is never taken for the next.
def read_register(address):
    for _ in range(8):
        try:
            with socket.create_connection((HOST, PORT), TIMEOUT) as line:
                line.sendall(sealed(bytes([1, 3, 0, address, 0, 1])))
                reply = line.makefile("rb").read(7)
            is_sound = BUG == "no_checksum" or reply == sealed(reply[:5])
            if len(reply) == 7 and reply[:3] == b"\x01\x03\x02" and is_sound:
                return int.from_bytes(reply[3:5], "big")
        except OSError:
            time.sleep(TIMEOUT)
    sys.exit("the meter does not answer")


print(read_register(0), read_register(1))
