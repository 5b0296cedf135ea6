"""Stores a serial number in an IP71X's EEPROM. Usage: eeprom.py HOST PORT [BUG]"""
import socket
import sys
import time

HOST, PORT, BUG = [*sys.argv[1:], ""][:3]
DATA = b"SN-20481"
module = socket.socket(type=socket.SOCK_DGRAM)
module.connect((HOST, int(PORT)))
module.settimeout(0.3)


def sealed(body):
    packet = bytes([len(body) + 2, 0xFF]) + body
    return packet + bytes([sum(packet) & 0xFF])


def ask(body):
    """The rest of the answer, or None."""
    try:
        module.send(sealed(body))
        while (answer := module.recv(200)) != sealed(answer[2:-1]) or answer[2] != body[0]:
            continue
        return answer[3:-1]
    except ConnectionRefusedError:
        time.sleep(0.3)
    except TimeoutError:
        pass
    return None


for _ in range(8):
    status = ask(bytes([0xCD, 0, 0, len(DATA)]) + DATA)
    if BUG == "not_read_back" and status is None:
        break  # It takes silence for a lost acknowledgement.
    if ask(bytes([0xCE, 0, 0, len(DATA)])) == DATA:
        break
else:
    sys.exit("the serial number was not stored")
