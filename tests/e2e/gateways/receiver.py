"""Reads and sets an SR, and leaves its feedback on.

Usage: receiver.py PORT [BUG]
"""
import re
import sys
import termios
import time

import serial

PATH, BUG = [*sys.argv[1:], ""][:2]
TIMEOUT = 0.6
TROUBLE = OSError, termios.error


class Receiver:
    def __init__(self):
        self.port = None
        self.has_feedback = self.wants_feedback = False

    def read_frame(self):
        if BUG == "one_read":
            frame = self.port.read(1)
            frame += self.port.read(self.port.in_waiting)
            return frame and frame.rstrip(b"\r") + b"\r"
        return self.port.read_until(b"\r")

    def read_answer(self, name, wanted):
        while frame := self.read_frame():
            if BUG == "no_resync":
                frame = b"@" + frame[1:].partition(b"\r")[0] + b"\r"
                if frame[4:5] != b":":
                    return 0
            if BUG == "late_reply":
                name, wanted = rb"\w+", None
            found = re.search(rb"@%s:([-+ ]?\d+|[A-F])\r" % name, frame)
            if found and name == b"PWR" and found[1] not in (b"1", b"2"):
                continue
            if found and wanted in (None, int(found[1], 10 if name != b"AST" else 16)):
                return int(found[1])
        return None

    def try_to_ask(self, command, wanted):
        self.port = self.port or serial.Serial(PATH, 9600,
                                               timeout=None if BUG == "no_timeout" else TIMEOUT)
        self.port.write(b"@%s\r" % command)
        return self.read_answer(command[:3], wanted)

    def ask(self, command, wanted=None):
        for _ in range(6):
            try:
                if self.wants_feedback and not self.has_feedback:
                    self.has_feedback = self.try_to_ask(b"AST:1", 1) is not None
                if self.has_feedback == self.wants_feedback:
                    if (value := self.try_to_ask(command, wanted)) is not None:
                        return value
            except TROUBLE:
                if BUG == "no_reconnect":
                    raise
                self.port = None
                time.sleep(TIMEOUT)
            # Silence may be a power cut, which ends the feedback.
            self.has_feedback = self.has_feedback and BUG == "feedback_not_renewed"
        sys.exit(f"no answer to {command}")


receiver = Receiver()
print("power", receiver.ask(b"PWR:?"))
receiver.wants_feedback = True
print("volume", receiver.ask(b"VOL:?"))
print("bass", receiver.ask(b"TOB:0-03", -3))
