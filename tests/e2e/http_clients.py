"""Plain HTTP and WebSocket clients."""
import http.client
import json
import struct

from clients import PATIENCE, Stream


def request(farm, method, path, body=None, **headers):
    """The response, with its body in `text`. A header's name has '_' for '-'."""
    connection = http.client.HTTPConnection(farm.ready["http"], timeout=PATIENCE)
    connection.request(method, path, body,
                       {name.replace("_", "-"): value for name, value in headers.items()})
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


def post(farm, method, /, **fields):
    response = request(farm, "POST", f"/v1/{method}", json.dumps(fields))
    assert response.status == 200, response.text
    return json.loads(response.text)


def refusal(response):
    error = json.loads(response.text)["error"]
    return response.status, error["code"], error["message"]


def raw(farm, data=b""):
    """A connection that has sent these bytes. It is closed with the farm."""
    farm.clients.append(Stream(f"tcp://{farm.ready['http']}"))
    farm.clients[-1].send(data)
    return farm.clients[-1]


def raw_post(method, body, more=""):
    return (f"POST /v1/{method} HTTP/1.1\r\nHost: localhost\r\n{more}"
            f"Content-Length: {len(body)}\r\n\r\n{body}").encode()


def read_head(stream):
    return stream.read_until(b"\r\n\r\n").decode()


def read_response(stream):
    head = read_head(stream)
    return int(head.split()[1]), stream.read(int(head.split("Content-Length: ")[1].split()[0]))


class WebSocket:
    def __init__(self, farm, method, more=""):
        self.stream = raw(farm, (
            f"GET /v1/{method} HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\n{more}"
            "Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
            "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n").encode())
        self.head = read_head(self.stream)
        self.status = int(self.head.split()[1])

    def send(self, **fields):
        text = json.dumps(fields).encode()
        assert len(text) < 126
        self.stream.send(bytes([0x81, 0x80 | len(text), 0, 0, 0, 0]) + text)
        return self

    def receive(self):
        """The next message, or None at a close."""
        text = b""
        while True:
            flags, size = self.stream.read(2)
            if size >= 126:
                layout = "!H" if size == 126 else "!Q"
                size, = struct.unpack(layout, self.stream.read(struct.calcsize(layout)))
            payload = self.stream.read(size)
            if flags == 0x88:
                return None
            if flags != 0x89:
                text += payload
                if flags & 0x80:
                    return json.loads(text)
