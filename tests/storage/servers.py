"""S3 servers on loopback, and a gate before one that counts requests and fails those that a test chooses."""

import contextlib
import http.client
import http.server
import json
import logging
import socket
import subprocess
import threading
import uuid
from pathlib import Path
from typing import NamedTuple

import boto3
import pytest
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from moto.server import ThreadedMotoServer

from tests.commands import wait_for

BUCKET = "corpus"
USER = "owner"
PASSWORD = "hush1/hush2+hush3?hush4#hush5:hush6%hush7 é,=&@hush8"  # No part of it may ever be shown.
READER = "reader"  # Has the same password, and on SeaweedFS no right to write.


def client(port):
    return boto3.client(
        "s3",
        endpoint_url=f"http://127.0.0.1:{port}",
        aws_access_key_id=USER,
        aws_secret_access_key=PASSWORD,
        config=Config(retries={"max_attempts": 0}, request_checksum_calculation="when_required"),
    )


@contextlib.contextmanager
def moto():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    try:
        port = server.get_host_and_port()[1]
        client(port).create_bucket(Bucket=BUCKET)
        yield port
    finally:
        server.stop()


def free_ports(count):
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [one.getsockname()[1] for one in sockets]


@contextlib.contextmanager
def seaweedfs(folder):
    """Unlike moto, it checks signatures and rights."""
    identities = [
        {"name": name, "credentials": [{"accessKey": name, "secretKey": PASSWORD}], "actions": actions}
        for name, actions in ((USER, ["Admin", "Read", "List", "Write"]), (READER, ["Read", "List"]))
    ]
    (folder / "s3.json").write_text(json.dumps({"identities": identities}))
    names = [f"{part}.port{kind}" for part in ("s3", "master", "volume", "filer") for kind in ("", ".grpc")]
    ports = dict(zip(names, free_ports(len(names)), strict=True))
    command = ["weed", "server", "-dir=.", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-master.telemetry=false"]
    command += ["-master.volumeSizeLimitMB=1000", "-volume.max=20", "-volume.minFreeSpace=0", "-master.peers=none"]
    command += ["-s3", "-s3.config=s3.json", "-s3.port.iceberg=0", "-s3.localSocket=s3.sock"]
    command += ["-filer.localSocket=filer.sock", *(f"-{name}={port}" for name, port in ports.items())]
    with (folder / "log").open("w") as log:
        server = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
    owner = client(ports["s3.port"])

    def takes_a_file():
        assert server.poll() is None, (folder / "log").read_text()
        with contextlib.suppress(BotoCoreError, ClientError):
            owner.create_bucket(Bucket=BUCKET)
        with contextlib.suppress(BotoCoreError, ClientError):
            return owner.put_object(Bucket=BUCKET, Key="first", Body=b"content")

    try:
        wait_for(takes_a_file)
        yield ports["s3.port"]
    finally:
        server.kill()
        server.wait()
        for port in ports.values():
            for left_behind in Path("/tmp").glob(f"seaweedfs-*-{port}.sock"):
                left_behind.unlink()


class Request(NamedTuple):
    method: str
    path: str  # With its query.


CUT, LOSE_ANSWER = "cut the answer short", "do it, and hang up"


class Gate(http.server.ThreadingHTTPServer):
    """`fault` takes a request. It gives None to let it pass, a status with S3's code for it, `CUT` or `LOSE_ANSWER`."""

    request_queue_size = 128

    def __init__(self, store_port):
        super().__init__(("127.0.0.1", 0), _Passage)
        self.store_port = store_port
        self.requests = []
        self.fault = lambda request: None
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()


class _Passage(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def answer(self):
        request, body = Request(self.command, self.path), self.body()
        self.server.requests.append(request)
        fault = self.server.fault(request)
        if isinstance(fault, tuple):
            status, content = fault[0], f"<Error><Code>{fault[1]}</Code><Message>As planned</Message></Error>".encode()
            headers = [("Content-Length", len(content))]
        else:
            status, headers, content = self.forwarded(body)
        self.close_connection = fault in (CUT, LOSE_ANSWER)
        if fault == LOSE_ANSWER:
            return
        self.send_response_only(status)
        for name, value in headers:
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content[: len(content) // 2] if fault == CUT else content)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = answer

    def body(self):
        """As it came, with any chunks' sizes."""
        if self.headers["Transfer-Encoding"] != "chunked":
            return self.rfile.read(int(self.headers["Content-Length"] or 0))
        pieces, size = [], None
        while size != 0:
            line = self.rfile.readline()
            size = int(line, 16)
            pieces += line, self.rfile.read(size + 2)
        return b"".join(pieces)

    def forwarded(self, body):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.server.store_port)) as store:
            store.request(self.command, self.path, body, dict(self.headers))
            answer = store.getresponse()
            content = answer.read()
        size = answer.getheader("Content-Length", 0) if self.command == "HEAD" else len(content)
        own = ("connection", "content-length", "transfer-encoding")
        headers = [(name, value) for name, value in answer.getheaders() if name.lower() not in own]
        return answer.status, [*headers, ("Content-Length", size)], content

    def log_message(self, *arguments):
        pass


class Bucket:
    """An empty corner of one. Its URIs lead through the gate, and what a test puts or gets goes round it, by boto3."""

    def __init__(self, gate):
        self.gate, self._client = gate, client(gate.store_port)
        self._prefix = f"{uuid.uuid4().hex[:8]}/"

    def uri(self, key, credentials=f"{USER}:{PASSWORD}@"):
        options = f"endpoint_override=127.0.0.1:{self.gate.server_port}&scheme=http&region=us-east-1"
        return f"s3://{credentials}{BUCKET}/{self._prefix}{key}?{options}"

    def put(self, key, content):
        self._client.put_object(Bucket=BUCKET, Key=self._prefix + key, Body=content)
        return self.uri(key)

    def upload(self, key, path):
        """A file or a folder."""
        for file in filter(lambda one: one.is_file(), [path, *path.rglob("*")]):
            self.put(key + str(file).removeprefix(str(path)), file.read_bytes())
        return self.uri(key)

    def get(self, key):
        return self._client.get_object(Bucket=BUCKET, Key=self._prefix + key)["Body"].read()

    def contents(self, prefix=""):
        listed = self._client.list_objects_v2(Bucket=BUCKET, Prefix=self._prefix + prefix).get("Contents", [])
        keys = [one["Key"].removeprefix(self._prefix) for one in listed if not one["Key"].endswith("/")]
        return {key: self.get(key) for key in keys}

    def download(self, key, folder):
        for name, content in self.contents(f"{key}/").items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        return folder / key


def only_on(server):
    """For a test that the server's make does not bear on, or that only one server can show."""
    return pytest.mark.parametrize("bucket", [server], indirect=True)
