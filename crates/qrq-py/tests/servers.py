"""Real servers that enforce a rule, in front of an upstream that holds each request open.

No step depends on timing. A request is admitted if the upstream gets a connection, and refused if
the client gets a refusal. It is over once the server has logged it.
"""

import contextlib
import http.client
import os
import select
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
import qrq

# Only a fault makes a test wait this many seconds.
PATIENCE = 60
HERE = Path(__file__).parent

HAPROXY = """
global
  log stdout format raw local0
  nbthread {threads}
defaults
  mode http
  log global
  option abortonclose
  timeout connect 1m
  timeout client 10m
  timeout server 10m
frontend front
  bind 127.0.0.1:{port}
  log-format "%ST %ts"
  option dontlognull
  default_backend back
backend back
{rule}
  server upstream 127.0.0.1:{upstream}
"""

NGINX = """
daemon off;
worker_processes {threads};
pid nginx.pid;
error_log stderr crit;
events {{}}
http {{
  log_format short $status;
  access_log /dev/stdout short;
  client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
  proxy_read_timeout 10m;
  upstream backend {{ server 127.0.0.1:{upstream}; }}
{http}
  server {{
    listen 127.0.0.1:{port};
{server}
  }}
}}
"""


def installed(program):
    path = shutil.which(program, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
    if path is None:
        (pytest.fail if os.environ.get("QRQ_REQUIRE_SERVERS") else pytest.skip)(f"{program} is not installed")
    return path


def command(kind, port, upstream, threads):
    """What starts a server of this kind under the rule in `rule.toml`."""
    if kind == "uvicorn":
        return [sys.executable, str(HERE / "relay.py"), "rule.toml", str(port), str(upstream)]
    if kind == "axum":
        return [installed(os.environ.get("QRQ_GATED_RELAY", "gated_relay")), "rule.toml", str(port), str(upstream)]
    program, rule = installed(kind), qrq.export("rule.toml", format=kind).text
    if kind == "haproxy":
        text = HAPROXY.format(rule=rule, port=port, upstream=upstream, threads=threads)
        Path("haproxy.cfg").write_text(text, encoding="utf-8")
        return [program, "-db", "-dW", "-f", "haproxy.cfg"]
    http_part, _, server = rule.partition("\n# 2. Paste this part into the server block.\n")
    if "\nlocation / " not in server:
        server += "location / { proxy_pass http://backend; }"
    text = NGINX.format(http=http_part, server=server, port=port, upstream=upstream, threads=threads)
    Path("nginx.conf").write_text(text, encoding="utf-8")
    return [program, "-p", os.getcwd(), "-c", "nginx.conf"]


class Held:
    """A request that the server has passed on."""

    def __init__(self, client, upstream, is_logged):
        self.client, self.upstream, self.is_logged = client, upstream, is_logged


class Server:
    def __init__(self, kind, process, port, listener):
        self.is_proxy = kind in ("haproxy", "nginx")
        self.process, self.port, self.listener = process, port, listener
        # Connections that are kept alive, which a server must not count as requests.
        self.idle, self.opened = [], []

    def connect(self):
        client = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        client.connect()
        self.opened.append(client)
        return client

    def await_start(self):
        for _ in range(PATIENCE * 100):
            assert self.process.poll() is None, "the server did not start"
            with contextlib.suppress(ConnectionRefusedError):
                return self.idle.append(self.connect())
            time.sleep(0.01)
        raise TimeoutError("the server does not listen")

    def await_log(self):
        assert select.select([self.process.stdout], [], [], PATIENCE)[0], "the request was not logged"
        return self.process.stdout.readline().decode()

    def send(self, url):
        client = self.idle.pop() if self.idle else self.connect()
        client.request("GET", url)
        return client

    def accept(self):
        upstream, _ = self.listener.accept()
        upstream.settimeout(PATIENCE)
        self.opened.append(upstream)
        return upstream

    def ask(self, url, has_class=True):
        """The request if it is admitted, and else None."""
        client = self.send(url)
        ready = select.select([self.listener, client.sock], [], [], PATIENCE)[0]
        # A gate's server sends the head of its answer before the body is known.
        if self.listener in ready or client.sock.recv(12, socket.MSG_PEEK | socket.MSG_WAITALL).endswith(b"200"):
            return Held(client, self.accept(), has_class or self.is_proxy)
        response = client.getresponse()
        assert (response.status, response.headers["retry-after"]) == (503, "1")
        response.read()
        self.await_log()
        self.keep(client)
        return None

    def finish(self, held):
        if self.is_proxy:
            with held.upstream.makefile("rb") as request:
                while request.readline().strip():
                    pass
            held.upstream.sendall(b"HTTP/1.1 200 OK\r\nContent-Length: 4\r\nConnection: close\r\n\r\n")
        held.upstream.sendall(b"done")
        held.upstream.close()
        assert held.client.getresponse().read() == b"done"
        self.keep(held.client)
        return self.await_log() if held.is_logged else None

    def leave(self, held):
        """The client goes, while the upstream still holds its request."""
        held.client.close()
        return self.await_log() if held.is_logged else None

    def keep(self, client):
        if client.sock is not None:
            self.idle.append(client)


@contextlib.contextmanager
def serving(kind, rule, threads=1):
    """A server of this kind on loopback, under the rule with this text."""
    if os.name != "posix":
        pytest.skip("these servers log to a POSIX pipe")
    Path("rule.toml").write_text(rule, encoding="utf-8")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(PATIENCE)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        words = command(kind, port, listener.getsockname()[1], threads)
        with subprocess.Popen(words, stdout=subprocess.PIPE, bufsize=0) as process:
            server = Server(kind, process, port, listener)
            try:
                server.await_start()
                yield server
            finally:
                # nginx's master must live to stop its workers.
                process.terminate() if kind == "nginx" else process.kill()
                for connection in server.opened:
                    connection.close()
