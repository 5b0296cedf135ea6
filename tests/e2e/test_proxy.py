"""The HTTP front behind nginx, set up as the manual says."""
import json
import re
import shutil
import socket
import subprocess
from types import SimpleNamespace

import pytest

from clients import PATIENCE, free_port, until
from fleets import fleet, sr
from http_clients import WebSocket, raw, raw_post, read_head, refusal, request
from stubs import ROOT

NGINX = shutil.which("nginx") or "/usr/sbin/nginx"


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def proxy(tmp_path):
    """proxy(farm, port) gives what the HTTP clients take for a farm."""
    processes = []

    def start(farm, port):
        location = re.search(r"```nginx\n(.*?)```", (ROOT / "docs/dashboard.md").read_text(), re.S)
        folders = "".join(f"{kind}_temp_path {tmp_path / kind};"
                          for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        (tmp_path / "nginx.conf").write_text(f"""
            daemon off; master_process off; pid {tmp_path / "pid"}; events {{}}
            http {{ access_log off; {folders} server {{ listen 127.0.0.1:{port};
                {location[1].replace("127.0.0.1:8080", farm.ready["http"])} }} }}""")
        processes.append(subprocess.Popen([NGINX, "-e", "stderr", "-c", tmp_path / "nginx.conf"]))
        until(lambda: is_listening(port))
        return SimpleNamespace(ready={"http": f"127.0.0.1:{port}"}, clients=farm.clients)

    yield start
    for process in processes:
        process.terminate()
        process.wait(PATIENCE)


def test_the_proxys_origin_is_refused_with_the_option_that_allows_it(serve, proxy):
    port = free_port()
    response = request(proxy(serve(), port), "POST", "/v1/GetServer",
                       Origin=f"http://127.0.0.1:{port}")
    status, _, message = refusal(response)
    assert status == 403 and "--http-origins" in message


def test_the_page_calls_and_both_kinds_of_stream_pass(serve, proxy):
    port = free_port()
    origin = f"http://farm.test:{port}"
    farm = serve(fleet(sr()), "--http-origins", origin)
    front = proxy(farm, port)
    browser = {"Host": f"farm.test:{port}", "Origin": origin}
    assert request(front, "GET", "/", **browser).status == 200
    assert json.loads(request(front, "POST", "/v1/GetServer", **browser).text)["device_count"] == 1
    assert request(front, "POST", "/v1/GetServer", Origin="http://farm.test:1").status == 403

    websocket = WebSocket(front, "WatchJournal", f"Origin: {origin}\r\n").send()
    assert websocket.receive()["entries"] == []
    lines = raw(front, raw_post("WatchJournal", "{}"))
    assert " 200 " in read_head(lines)
    lines.read_until(b"}\n")
    farm.set("amp", volume=-20)
    assert b'"volume"' in lines.read_until(b"}\n")
    assert websocket.receive()["entries"][0]["name"] == "volume"
