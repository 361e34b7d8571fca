"""Against a hub on loopback, with an empty cache."""

import contextlib
import hashlib
import http.server
import os
import socket
import threading

from tests.commands import cli


@contextlib.contextmanager
def hub_with(folder):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_HEAD(self):
            file = folder / self.path.partition("/resolve/")[2].partition("/")[2]
            content = file.read_bytes() if file.is_file() else b""
            self.send_response(200 if content else 404)
            self.send_header("X-Repo-Commit", "a" * 40)
            self.send_header("ETag", hashlib.sha256(content).hexdigest())
            self.send_header("Content-Length", str(len(content)))
            if not content:
                self.send_header("X-Error-Code", "EntryNotFound")
            self.end_headers()
            return content

        def do_GET(self):
            self.wfile.write(self.do_HEAD())

        def log_message(self, *arguments):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server.server_port
        server.shutdown()


def order(tmp_path, port, status=0):
    others = {name: value for name, value in os.environ.items() if not name.upper().startswith(("HF_", "HTTP", "ALL_"))}
    own = {"HF_HOME": str(tmp_path), "HF_ENDPOINT": f"http://127.0.0.1:{port}", "HF_HUB_DISABLE_XET": "1"}
    return cli("order", stdin="b / a / .\n", env=others | own, status=status)


def test_the_first_run_says_what_it_downloads_and_the_next_needs_no_hub(tiny_neural, tmp_path):
    with hub_with(tiny_neural) as port:
        first = order(tmp_path, port)
    assert "Downloading the neural model HuggingFaceTB/SmolLM2-135M (0 MB)" in first.stderr
    second = order(tmp_path, port)
    assert second.stdout == first.stdout != ""
    assert "Downloading" not in second.stderr


def test_a_hub_that_never_answers_gives_one_message(tiny_neural, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        (message,) = order(tmp_path, silent.getsockname()[1], status=2).stderr.splitlines()
    assert "hub cannot be reached" in message
    assert "model=FOLDER" in message
