"""These proxies on loopback stand in for an office's. Each leads only to the test's own server."""

import base64
import contextlib
import socket
import socketserver
import threading
from http.server import BaseHTTPRequestHandler


def _relay(client, port):
    def copy(source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)

    with socket.create_connection(("127.0.0.1", port)) as upstream:
        threading.Thread(target=copy, args=(client, upstream), daemon=True).start()
        copy(upstream, client)


class HttpProxy(BaseHTTPRequestHandler):
    """This proxy makes tunnels. It may want a `login`, or give every request a `refusal`."""

    def do_CONNECT(self):
        proxy = self.server
        proxy.asked.append(self.path)
        expected = "Basic " + base64.b64encode(proxy.login.encode()).decode()
        if proxy.login and self.headers["Proxy-Authorization"] != expected:
            self.send_error(407)
        elif proxy.refusal:
            self.send_error(proxy.refusal)
        else:
            self.send_response(200)
            self.end_headers()
            _relay(self.connection, proxy.target_port)

    def log_message(self, *_):
        pass


class SocksProxy(socketserver.StreamRequestHandler):
    """This is SOCKS5 as in RFC 1928, without a login and for IPv4 addresses."""

    rbufsize = 0

    def handle(self):
        _, method_count = self.rfile.read(2)
        self.rfile.read(method_count)
        self.wfile.write(b"\x05\x00")
        self.server.asked.append(self.rfile.read(10))
        self.wfile.write(b"\x05\x00\x00\x01" + bytes(6))
        _relay(self.connection, self.server.target_port)


class NoProxyAtAll(socketserver.StreamRequestHandler):
    def handle(self):
        self.connection.recv(65536)
        self.wfile.write(b"HTTP/1.0 400 Bad request\r\n\r\n")


@contextlib.contextmanager
def proxying(handler, server):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler) as proxy:
        proxy.daemon_threads = True
        proxy.handle_error = lambda *_: None
        proxy.address = f"127.0.0.1:{proxy.server_address[1]}"
        proxy.target_port = server.server_port
        proxy.asked = []
        proxy.login = ""
        proxy.refusal = None
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        yield proxy
        proxy.shutdown()
