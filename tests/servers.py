"""A real `mlflow server` on 127.0.0.1, and a gate before it that fails on cue."""

import http.client
import os
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.command import wait_for


@contextmanager
def mlflow_server(folder):
    """Yields its port. It keeps its runs in `folder`/mlflow.db, and also holds the artifacts."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    words = f"-m mlflow server --host 127.0.0.1 --port {port} --workers 1"
    log = folder / "log"
    with log.open("w") as stream:
        process = subprocess.Popen(
            [sys.executable, *words.split(), "--backend-store-uri", "sqlite:///mlflow.db"],
            cwd=folder,
            env={**os.environ, "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"},
            stdout=stream,
            stderr=stream,
            start_new_session=True,
        )
    try:
        wait_for(lambda: "Uvicorn running" in log.read_text(), process)
        yield port
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


class Gate(ThreadingHTTPServer):
    """Passes requests on to the server at `port`, but for those that `fail` names."""

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.port = port
        self.mend()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()

    def fail(self, status, containing="", times=10**9, *, after_doing_it=False):
        """Answer so to the next requests whose path or body has this text."""
        self.status, self.text, self.times = status, containing.encode(), times
        self.after_doing_it = after_doing_it

    def mend(self):
        self.fail(None, times=0)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        gate = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fails = gate.times > 0 and gate.text in self.path.encode() + body
        gate.times -= fails
        if not fails or gate.after_doing_it:
            connection = http.client.HTTPConnection("127.0.0.1", gate.port)
            connection.request(self.command, self.path, body, dict(self.headers))
            response = connection.getresponse()
            status, answer = response.status, response.read()
            connection.close()
        if fails:
            status, answer = gate.status, b"Slow down" if gate.status == 429 else b"{}"
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(answer)))
        self.end_headers()
        self.wfile.write(answer)

    do_POST = do_PUT = do_GET

    def log_message(self, *_):
        pass
