"""A small gateway that knows nothing of wirefarm: gateway.py SERIAL_PORT BROADCAST_ADDRESS

It polls a receiver's volume, looks for IP71X modules, and reports both as JSON on port 8000.
"""
import json
import re
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from http.server import BaseHTTPRequestHandler, HTTPServer

import serial

MODULE_PORT = 65533
FIND = bytes.fromhex("03 FF FE 00")
SYNC = bytes.fromhex("03 FF FC FE")
PATIENCE = 0.5

status: dict[str, object] = {"volume": None, "modules": []}


def poll_receiver(path: str) -> None:
    with serial.Serial(path, 9600, timeout=PATIENCE) as port:
        while True:
            port.reset_input_buffer()  # A late reply is no answer to the next request.
            port.write(b"@VOL:?\r")
            reply = re.fullmatch(rb"@VOL:([-+ ]?\d+)\r", port.read_until(b"\r"))
            status["volume"] = int(reply[1]) if reply else None
            time.sleep(0.1)


def replies(lan: socket.socket) -> Iterator[tuple[bytes, str]]:
    try:
        while True:
            packet, (sender, _) = lan.recvfrom(256)
            yield packet, sender
    except TimeoutError:
        return


def poll_modules(broadcast: str) -> None:
    """A module counts if it also answers at the address that it reports."""
    with socket.socket(type=socket.SOCK_DGRAM) as lan:
        lan.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        lan.settimeout(PATIENCE)
        while True:
            lan.sendto(FIND, (broadcast, MODULE_PORT))
            found = [packet[13:17] for packet, _ in replies(lan) if packet[:3] == b"\x1c\xff\xfe"]
            for address in found:
                lan.sendto(SYNC, (socket.inet_ntoa(address), MODULE_PORT))
            status["modules"] = sorted(sender for packet, sender in replies(lan) if packet == SYNC)


class StatusPage(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(status).encode())

    def log_request(self, code: int | str = 0, size: int | str = 0) -> None:
        """Polling would fill the log."""


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    threading.Thread(target=poll_receiver, args=[sys.argv[1]], daemon=True).start()
    threading.Thread(target=poll_modules, args=[sys.argv[2]], daemon=True).start()
    HTTPServer(("", 8000), StatusPage).serve_forever()
