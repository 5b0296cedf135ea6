"""Short ways to make recordings: by hand, and with the real command."""
import json
import signal
import subprocess

from clients import PATIENCE
from harness import BINARY, environment


def write(path, *reads, step=0.05):
    """Each read is ">" or "<" and its bytes, after its time if it is not the next step."""
    time = -step
    with open(path, "w") as file:
        for *given, arrow, data in reads:
            time = given[0] if given else time + step
            direction = {">": "to_device", "<": "from_device"}[arrow]
            print(json.dumps({"time": time, "direction": direction, "hex": data.hex()}), file=file)
    return path


def read(path):
    lines = map(json.loads, path.read_text().splitlines())
    return [(line["time"], {"to_device": ">", "from_device": "<"}[line["direction"]],
             bytes.fromhex(line["hex"])) for line in lines]


class Recorder:
    """`wirefarm record`, from the moment that it says it is ready."""

    def __init__(self, server, device, path, *flags, **options):
        self.path = path
        self.process = subprocess.Popen(
            [BINARY, "record", device, "-o", path, *flags], stderr=subprocess.PIPE, text=True,
            env=environment(WIREFARM_SERVER=getattr(server, "address", server)), **options)
        ready = self.process.stderr.readline()
        assert ready.startswith("wirefarm: recording "), ready

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.kill()
        self.process.communicate()

    def wait(self, code):
        said = self.process.communicate(timeout=PATIENCE)[1]
        assert self.process.returncode == code, said
        return said

    def stop(self, how=signal.SIGINT):
        """Returns the frames, without their times."""
        self.process.send_signal(how)
        self.wait(0)
        return [frame[1:] for frame in read(self.path)]
