"""Who may use the HTTP front, and its limits."""
import pytest

from clients import until
from harness import wirefarm
from http_clients import WebSocket, raw, raw_post, read_head, read_response, refusal, request

TOKEN = {"WIREFARM_TOKEN": "open, sesame"}


def status(farm, **headers):
    return request(farm, "POST", "/v1/GetServer", **headers).status


def test_only_our_own_host_names_are_answered(serve):
    farm = serve({}, "--http-hosts", "farm, *.lab.test")
    for host in ("localhost:1", "LOCALHOST", "10.1.2.3:80", "[::1]:80", "farm:80", "a.lab.test"):
        assert status(farm, Host=host) == 200, host
    for host in ("other.test", "localhost.other.test", "127.0.0.1.other.test", "farmer", ""):
        assert status(farm, Host=host) == 403, host
    assert "--http-hosts" in refusal(request(farm, "GET", "/", Host="other.test"))[2]
    assert request(farm, "GET", "/healthz", Host="other.test").status == 200


def test_another_page_cannot_drive_the_farm(serve):
    farm = serve()
    assert status(farm, Origin=f"http://{farm.ready['http']}") == 200
    for origin in ("http://other.test", "null", "http://127.0.0.1:1", "http://127.0.0.1"):
        assert status(farm, Origin=origin) == 403, origin
        assert WebSocket(farm, "WatchJournal", f"Origin: {origin}\r\n").status == 403


def test_token_guards_calls_and_metrics_but_not_the_page_or_health(serve):
    farm = serve(env=TOKEN)
    assert refusal(request(farm, "POST", "/v1/GetServer")) == (
        401, "UNAUTHENTICATED", "this server needs a token")
    assert status(farm, Authorization="Bearer open") == 401
    assert status(farm, Authorization="Bearer open, sesame", Host="any.test") == 200
    assert status(farm, Authorization="Bearer open, sesame", Origin="http://other.test") == 403
    assert [request(farm, "GET", path).status for path in ("/metrics", "/", "/healthz")] == [
        401, 200, 200]


def test_websocket_takes_the_token_as_a_subprotocol(serve):
    farm = serve(env=TOKEN)

    def offer(token):
        return WebSocket(farm, "WatchJournal",
                         f"Sec-WebSocket-Protocol: wirefarm, bearer.{token.hex()}\r\n")

    assert WebSocket(farm, "WatchJournal").status == offer(b"open").status == 401
    accepted = offer(b"open, sesame")
    assert "Sec-WebSocket-Protocol: wirefarm\r\n" in accepted.head
    assert accepted.send().receive()["entries"] == []


@pytest.mark.parametrize("offers, chosen", [
    (["chat"], False), (["wirefarm2, bearer.00"], False), (["chat", "a, wirefarm"], True)])
def test_websocket_picks_only_a_subprotocol_that_was_offered(serve, offers, chosen):
    socket = WebSocket(serve(), "WatchJournal",
                       "".join(f"Sec-WebSocket-Protocol: {offer}\r\n" for offer in offers))
    assert (socket.status, "Sec-WebSocket-Protocol" in socket.head) == (101, chosen)


def test_a_target_may_be_a_whole_url_whose_host_then_counts(serve):
    farm = serve()
    for method, target, host, code in [
            ("POST", "http://localhost:1/v1/GetServer?x", "other.test", 200),
            ("GET", "HTTP://localhost", "localhost", 200),
            ("GET", "http://other.test/", "localhost", 403)]:
        assert request(farm, method, target, Host=host).status == code, target
    assert request(farm, "GET", "http://localhost/v1/GetServer").headers["Allow"] == "POST"


def test_listed_origins_are_allowed_as_a_browser_writes_them(serve):
    farm = serve({}, "--http-origins", "https://Farm.test:443/, http://lab.test:8000")
    for origin, code in [("https://farm.test", 200), ("http://lab.test:8000", 200),
                         ("http://lab.test:8001", 403), ("https://lab.test:8000", 403)]:
        assert status(farm, Origin=origin) == code, origin
    assert status(farm, Host="lab.test") == 200


def test_bad_options_are_refused_before_anything_listens():
    for flags, cause in [(["--http", "0.0.0.0:0"], "--insecure"),
                         (["--http-hosts", "http://farm"], "not a host name"),
                         (["--http-origins", "farm:8443"], "not an origin"),
                         (["--http-origins", "https://farm/page"], "not an origin")]:
        result = wirefarm("serve", "--ephemeral", "--grpc", "127.0.0.1:0", *flags, code=2)
        assert cause in result.stderr


def test_page_allows_no_inline_or_foreign_script(serve):
    headers = request(serve(), "GET", "/").headers
    policy = headers["Content-Security-Policy"]
    assert "default-src 'none'; script-src 'self';" in policy and "unsafe" not in policy
    assert "frame-ancestors 'none'" in policy
    assert headers["X-Content-Type-Options"] == "nosniff"


def test_oversized_and_malformed_requests_are_told_why(serve):
    farm = serve()
    assert request(farm, "POST", "/v1/GetServer", " " * (4 << 20)).status == 200
    assert refusal(request(farm, "POST", "/v1/GetServer", " " * ((4 << 20) + 1))) == (
        413, "RESOURCE_EXHAUSTED", "the limit on a body is 4 MiB")
    assert request(farm, "POST", "/v1/GetServer", iter([b" " * (1 << 20)] * 5)).status == 413
    assert request(farm, "GET", "/", Cookie="x" * 40_000).status == 431
    assert read_response(raw(farm, b"@VOL:?\r\n\r\n"))[0] == 400


@pytest.mark.parametrize("start", [b"1;extension=", b"0\r\nTrailer: "])
def test_chunk_header_or_trailer_that_never_ends_is_refused(serve, start):
    head = b"POST /v1/GetServer HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n"
    assert read_response(raw(serve(), head + start + b"x" * 100_000))[0] == 431


def test_websockets_that_close_politely_free_their_places(serve):
    farm = serve()
    for _ in range(300):
        watch = WebSocket(farm, "WatchJournal")
        assert watch.status == 101
        watch.send().receive()
        watch.stream.send(bytes.fromhex("88 80 00000000"))
        assert watch.receive() is None
        watch.stream.close()


def test_connections_are_limited_and_a_client_that_leaves_frees_its_place(serve):
    farm = serve()
    waits = [raw(farm, raw_post("WaitForEntry", '{"timeout": "3600s"}')) for _ in range(254)]
    stream = raw(farm, raw_post("WatchJournal", "{}"))
    read_head(stream)
    watch = WebSocket(farm, "WatchJournal").send()
    for leaving in (waits[0], stream, watch.stream):
        assert refusal(request(farm, "GET", "/healthz"))[::2] == (
            503, "the limit is 256 connections")
        leaving.close()
        until(lambda: read_response(raw(farm, raw_post("GetServer", "")))[0] == 200
              or farm.clients.pop().close())
