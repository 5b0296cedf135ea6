"""Everything at once, beside one well-behaved client. With SOAK set, for ten minutes."""
import os
import random
import socket
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Event

import grpc

from clients import Datagrams, Stream, until

FLEET = {
    "buses": [{"name": "line", "kind": "rs485", "endpoints": ["tcp"]},
              {"name": "ring", "kind": "arcnet"},
              {"name": "net", "kind": "lan", "subnet": "127.0.9.0/24", "port": 0}],
    "devices": [
        {"name": "calm", "model": "sr", "timing": "instant", "endpoints": ["tcp"]},
        {"name": "victim", "model": "sr", "count": 2, "endpoints": ["tcp", "pty", "rfc2217"]},
        {"name": "deaf", "model": "sr", "timing": "instant", "endpoints": ["tcp"]}]}
CLOSE_WITH_RESET = struct.pack("ii", 1, 0)
BUS_OF = {"sr": "line", "webchip": "line", "arcnet": "ring", "ip71x": "net", "pd601": ""}


class Churn:
    def __init__(self, farm):
        self.farm = farm
        self.random = random.Random(1)
        self.kinds = [kind["name"] for kind in farm.rpc("ListModels")["fault_kinds"]]
        self.serial_number = 0

    def noise(self, url):
        """The endpoint may be down, by a fault."""
        with suppress(OSError), Stream(url) as client:
            os.set_blocking(client.descriptor, False)
            client.send(self.random.choice([b"@VOL:1\r@PWR:?\r", self.random.randbytes(200)]))
            if client.socket and self.random.random() < 0.5:
                client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, CLOSE_WITH_RESET)

    def create_and_delete(self):
        self.serial_number += 1
        # Names come round again, because a device's findings are kept until its name is reused.
        name, model = f"passing{self.serial_number % 100}", self.random.choice(list(BUS_OF))
        created = self.farm.rpc("CreateDevice", device={
            "name": name, "model": model, "count": 3, "endpoints": ["tcp", "pty"],
            "bus": self.random.choice(["", BUS_OF[model]])},
            faults=[{"kind": self.random.choice(self.kinds), "probability": 0.5}])
        for endpoint in created["devices"][0]["endpoints"]:
            if endpoint["url"].startswith("udp"):
                with Datagrams(endpoint["url"]) as client:
                    client.send(bytes.fromhex("03 FF FE 00"))
            else:
                self.noise(endpoint["url"])
        self.noise(self.farm.url("line"))
        self.farm.power(f"{name}-2", "cycle")
        self.farm.rpc("DeleteDevices", target=f"{name}-*")

    def fault_and_reconnect(self):
        faults = [self.farm.fault("victim-*", kind, probability=0.5)
                  for kind in self.random.sample(self.kinds, 3)]
        for endpoint in self.farm.rpc("ListEndpoints", selector="victim-*")["endpoints"] * 2:
            self.noise(endpoint["url"])
        self.farm.rpc("RemoveFaults", ids=faults)

    def never_read_and_stall_a_watcher(self):
        watcher = self.farm.stub.WatchJournal(self.farm.request("WatchJournal"))
        next(watcher)
        with Stream(self.farm.url("deaf")) as client:
            client.send(b"@CHN:?\r" * 5000)
        watcher.cancel()

    def run_out_of_descriptors(self):
        code, reason = self.farm.refusal("CreateDevice", device={
            "name": "crowd", "model": "sr", "count": 300, "endpoints": ["tcp"]})
        assert (code, "limit of 256 open descriptors" in reason) == ("RESOURCE_EXHAUSTED", True)

    def cancel_a_scenario(self):
        run = self.farm.stub.RunScenario(self.farm.request("RunScenario", scenario={"steps": [
            {"fault": {"target": "victim-1", "kind": "flap"}}, {"sleep": "100s"}]}))
        next(run)
        run.cancel()

    def round(self):
        for step in (self.create_and_delete, self.fault_and_reconnect, self.cancel_a_scenario,
                     self.never_read_and_stall_a_watcher, self.run_out_of_descriptors):
            try:
                step()
            except grpc.RpcError as error:
                raise AssertionError(f"{step.__name__}: {error.details()}")


def ask_until(stop, client):
    answers = 0
    while not stop.wait(0.002):
        assert client.ask(b"@VOL:?\r") == b"@VOL:-40\r"
        answers += 1
    return answers


def descriptors(farm):
    return len(os.listdir(f"/proc/{farm.process.pid}/fd"))


def test_memory_and_descriptors_stay_flat_and_a_calm_client_sees_no_error(serve, soak):
    farm = serve(FLEET, "--journal-size", 1, durable=True, launcher=["prlimit", "--nofile=256"])
    churn, calm, stop = Churn(farm), farm.connect("calm"), Event()
    assert calm.ask(b"@VOL:?\r") == b"@VOL:-40\r"
    descriptors_before = descriptors(farm)

    sizes = []
    with ThreadPoolExecutor() as pool:
        answers = pool.submit(ask_until, stop, calm)
        try:
            for _ in range(10):
                end = time.monotonic() + (60 if soak else 0)
                churn.round()
                while time.monotonic() < end:
                    churn.round()
                sizes.append(round(farm.mebibytes(), 1))
        finally:
            stop.set()
    assert answers.result() > 0

    until(lambda: descriptors(farm) <= descriptors_before and not farm.rpc("ListFaults")["faults"])
    assert farm.findings("calm") == []
    print(f"{churn.serial_number} rounds, {answers.result()} calm answers, MiB: {sizes}")
    if soak:
        assert max(sizes[5:]) - min(sizes[2:5]) < 1
