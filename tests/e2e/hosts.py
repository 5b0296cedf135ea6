"""Ways to run the server on a host that is short of something, and to look at it from outside."""
import contextlib
import ctypes
import os
import resource
import subprocess
from pathlib import Path

import pytest

from harness import wirefarm

CLONE_NEWNET = 0x40000000


def usable(*launcher):
    """The launcher, if this host lets us use it."""
    probe = subprocess.run([*launcher, "true"], capture_output=True, text=True)
    if probe.returncode != 0:
        pytest.skip(f"{launcher[0]} does not work here: {probe.stderr.strip()}")
    return launcher


def as_plain_user():
    """Root ignores a PTY's lock. This user does not, but can still reach the test's files."""
    if os.geteuid() != 0:
        return ()
    return usable("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups",
                  "--inh-caps=+dac_override", "--ambient-caps=+dac_override")


def bound_by_file_modes():
    return usable("setpriv", "--bounding-set=-dac_override") if os.geteuid() == 0 else ()


def with_descriptors(count):
    return usable("prlimit", f"--nofile={count}:{count}")


def with_ptys(count):
    return usable("unshare", "--map-root-user", "--mount", "sh", "-c",
                  f"mount -t devpts -o newinstance,ptmxmode=666,max={count} devpts /dev/pts"
                  ' && mount --bind /dev/pts/ptmx /dev/ptmx && exec "$@"', "sh")


@contextlib.contextmanager
def private_network(*addresses):
    """Moves this thread, and what it starts, to a network that has only `lo`.

    The threads of Python's gRPC stay outside, so use the CLI and the ready file in here.
    """
    libc = ctypes.CDLL(None, use_errno=True)
    with open("/proc/thread-self/ns/net") as outside:
        if libc.unshare(CLONE_NEWNET) != 0:
            pytest.skip(f"cannot make a network namespace: {os.strerror(ctypes.get_errno())}")
        try:
            subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
            for address in addresses:
                subprocess.run(["ip", "address", "add", address, "dev", "lo"], check=True)
            yield
        finally:
            assert libc.setns(outside.fileno(), CLONE_NEWNET) == 0


@contextlib.contextmanager
def disk_full(farm):
    size = (farm.state / "wirefarm.db-wal").stat().st_size
    limits = resource.prlimit(farm.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(farm.process.pid, resource.RLIMIT_FSIZE, (size, limits[1]))
    yield
    resource.prlimit(farm.process.pid, resource.RLIMIT_FSIZE, limits)


def refused_start(*arguments, code=1, **options):
    """What `serve` says when it will not start."""
    free = [f"{front}=127.0.0.1:0" for front in ("--grpc", "--http") if front not in arguments]
    return wirefarm("serve", *arguments, *free, code=code, **options).stderr


def open_files(farm):
    """What the server's descriptors lead to."""
    targets = []
    for descriptor in Path(f"/proc/{farm.process.pid}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            targets.append(os.readlink(descriptor))
    return targets
