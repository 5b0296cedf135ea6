"""Who may control the farm: the loopback rule, the token and TLS."""
import os
import subprocess

import grpc
import pytest

from clients import PATIENCE
from fleets import fleet, sr
from harness import SERVICE
from hosts import private_network, refused_start
from stubs import service_pb2_grpc

TOKEN = {"WIREFARM_TOKEN": "sesame"}


def certify(directory, name):
    certificate, key = directory / f"{name}.pem", directory / f"{name}.key"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:prime256v1", "-nodes", "-subj", "/CN=wirefarm", "-addext",
                    "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key],
                   check=True, capture_output=True)
    return certificate, key


def test_endpoints_without_an_address_are_on_loopback(serve):
    farm = serve(fleet(sr("amp", "tcp", "udp://:0", "rfc2217://localhost")), "--grpc", "0")
    assert farm.address.startswith("127.0.0.1:")
    assert [entry["url"].rpartition(":")[0] for entry in farm.ready["endpoints"]] == [
        "tcp://127.0.0.1", "udp://127.0.0.1", "rfc2217://127.0.0.1"]


def test_api_beyond_loopback_needs_a_token_or_insecure(serve):
    with private_network("10.9.8.7/32"):
        for address in "0.0.0.0:0", "[::]:0", "10.9.8.7:0":
            assert "--insecure" in refused_start("--ephemeral", "--grpc", address, code=2)
        assert "--insecure" in refused_start("--ephemeral", "--grpc", "0.0.0.0:0", code=2,
                                             env={"WIREFARM_TOKEN": " ", "WIREFARM_INSECURE": "0"})
        serve(None, "--grpc", "10.9.8.7:0", "--insecure").cli("status")
        farm = serve(None, "--grpc", "0.0.0.0:7001", env=TOKEN)
        farm.cli("status", "--server", "10.9.8.7:7001", env=TOKEN)
        farm.cli("status", "--server", "10.9.8.7:7001", code=1)


def test_every_call_needs_the_token_but_health_does_not(serve, tmp_path):
    (tmp_path / "token").write_bytes(b"\xEF\xBB\xBFsesame\r\n")
    farm = serve(fleet(sr()), "--token-file", tmp_path / "token")
    for method in SERVICE.methods_by_name:
        assert farm.refusal(method) == ("UNAUTHENTICATED", "this server needs a token")
    for header in "sesame", "Bearer ", "Bearer sesam", "Bearer sesamesesame", "Bearer SESAME":
        with pytest.raises(grpc.RpcError, match="the token is wrong"):
            farm.stub.GetServer(farm.request("GetServer"), metadata=[("authorization", header)])
    assert "set WIREFARM_TOKEN" in farm.cli("ls", code=1).stderr
    assert farm.cli("get", "amp", "volume", env=TOKEN).stdout == "-40\n"
    assert farm.channel.unary_unary("/grpc.health.v1.Health/Check")(b"", PATIENCE) == b"\x08\x01"
    assert "sesame" not in farm.log() + farm.ready_file.read_text()


def test_empty_token_file_does_not_open_the_farm(tmp_path):
    (tmp_path / "token").write_text("\n")
    assert "holds no token" in refused_start("--ephemeral", "--token-file", tmp_path / "token")


def test_tls_serves_only_clients_that_speak_it_and_trust_the_certificate(serve, tmp_path):
    certificate, key = certify(tmp_path, "farm")
    farm = serve(fleet(sr()), "--tls-cert", certificate, "--tls-key", key)
    assert farm.cli("get", "amp", "volume", "--tls-ca", certificate).stdout == "-40\n"
    trust = grpc.ssl_channel_credentials(certificate.read_bytes())
    with grpc.secure_channel(farm.address, trust, [("grpc.enable_http_proxy", 0)]) as channel:
        server = service_pb2_grpc.FarmServiceStub(channel).GetServer(farm.request("GetServer"))
        assert server.device_count == 1
    farm.cli("ls", code=1)
    farm.cli("ls", "--tls-ca", certify(tmp_path, "other")[0], code=1)


def test_empty_certificate_file_does_not_make_the_client_send_its_token_in_the_clear(serve):
    farm = serve(env=TOKEN)
    (farm.directory / "empty.pem").touch()
    result = farm.cli("ls", "--tls-ca", farm.directory / "empty.pem", env=TOKEN, code=1)
    assert "empty.pem is empty" in result.stderr


def test_bad_tls_files_are_refused(tmp_path):
    certificate, _ = certify(tmp_path, "farm")
    assert "go together" in refused_start("--ephemeral", "--tls-cert", certificate, code=2)
    for key in certificate, certify(tmp_path, "other")[1]:
        assert "a pair" in refused_start("--ephemeral", "--tls-cert", certificate, "--tls-key", key)


def test_second_server_cannot_share_the_api_port(serve):
    assert "already in use" in refused_start("--ephemeral", "--grpc", serve().address)


def test_api_cannot_put_a_symlink_outside_the_pty_directory(serve):
    farm = serve(fleet(sr()))
    before = os.listdir(farm.directory)
    for name in f"//{farm.directory}/out", "../out", "..", "a/b":
        assert farm.refusal("CreateEndpoint", owner="amp", endpoint=f"pty:{name}")[0] == (
            "INVALID_ARGUMENT")
    assert farm.refusal("CreateDevice", device=sr("../out", "pty"))[0] == "INVALID_ARGUMENT"
    assert os.listdir(farm.directory) == before
