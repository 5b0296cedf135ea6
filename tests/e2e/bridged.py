"""Commands under `wirefarm bridge`, and a Python one that does as the test says."""
import ast
import signal
import subprocess
import sys

from clients import PATIENCE, readable
from harness import BINARY, environment

PUPPET = """
import errno, fcntl, os, select, serial, signal, struct, sys, termios, threading, time
from termios import *
PATH = sys.argv[1]
TCGETS2, TIOCSBRK, TIOCCBRK, TIOCGRS485, TIOCSRS485 = 0x802C542A, 0x5427, 0x5428, 0x542E, 0x542F

def open_port(baud=9600, path=PATH, **options):
    return serial.Serial(path, baud, timeout=20, **options)

def numbers(port, request, *values):
    size = len(values)
    return struct.unpack(f"{size}i", fcntl.ioctl(port, request, struct.pack(f"{size}i", *values)))

def change(port, on=0, off=0, when=TCSANOW):
    settings = tcgetattr(port)
    settings[2] = settings[2] & ~off | on
    tcsetattr(port, when, settings)

for line in sys.stdin:
    code = eval(line)
    try:
        try:
            compiled = compile(code, "test", "eval")
        except SyntaxError:
            compiled = compile(code, "test", "exec")
        result = eval(compiled)
    except (OSError, termios.error) as error:
        result = errno.errorcode.get(error.args[0], str(error))
    print(repr(result), flush=True)
"""


class Bridged:
    def __init__(self, farm, device, path, flags, command, launcher, log):
        self.log = log
        with open(log, "w") as errors:
            self.process = subprocess.Popen(
                [*launcher, BINARY, "bridge", device, "--server", farm.address, "--pty", path,
                 *map(str, flags), "--", *(command or [sys.executable, "-c", PUPPET, path])],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, bufsize=0,
                env=environment())

    def begin(self, code):
        self.process.stdin.write(repr(code).encode() + b"\n")

    def result(self):
        """The value of the expression, or the name of the errno that it raised."""
        assert readable(self.process.stdout, 2 * PATIENCE), self.log.read_text()
        line = self.process.stdout.readline()
        assert line, self.log.read_text()
        return ast.literal_eval(line.decode())

    def is_busy(self):
        return not readable(self.process.stdout, 0.1)

    def __call__(self, code):
        self.begin(code)
        return self.result()

    def do(self, code):
        assert self(code) is None

    def output(self, code=0):
        printed = self.process.communicate(timeout=3 * PATIENCE)[0].decode()
        assert self.process.returncode == code, printed + self.log.read_text()
        return printed

    def close(self):
        self.process.send_signal(signal.SIGTERM)
        self.process.wait(PATIENCE)
        self.process.stdin.close()
        self.process.stdout.close()
        assert "internal error" not in self.log.read_text()
