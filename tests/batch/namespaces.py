"""A Ray cluster whose nodes each live in a network namespace of their own, with no route out."""

import contextlib
import json
import os
import re
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from ray.autoscaler._private.fake_multi_node import node_provider as fake

from tests.commands import wait_for

HEAD = "10.77.0.1"
ADDRESS = f"{HEAD}:6379"
OBJECT_STORE_BYTES = 80_000_000
RAY = str(Path(sys.executable).with_name("ray"))


def ip(*arguments):
    return subprocess.run(["ip", *arguments], check=True, capture_output=True, text=True).stdout


def can_make_namespaces():
    return (
        bool(shutil.which("ip") and shutil.which("unshare"))
        and not subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True).returncode
    )


class Cluster:
    """Node 1 is the head, and has no cores to give."""

    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="rc", dir="/tmp"))
        self.private = self.folder / "private"  # Each worker node sees an empty folder here.
        self.private.mkdir()
        (self.folder / "ray_bootstrap_config.yaml").write_text("{}")
        self.nodes = {}
        self.environment = os.environ | {
            "HOME": str(self.folder),
            "PATH": f"{Path(RAY).parent}:{os.environ['PATH']}",
            "RAY_TMPDIR": str(self.folder),
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_health_check_period_ms": "1000",  # Ray otherwise takes a minute to give a silent node up.
            "RAY_health_check_timeout_ms": "3000",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:1",
        }

    def name(self, node):
        return f"reorder-{self.folder.name}-{node}"

    def inside(self, node=1):
        return ["ip", "netns", "exec", self.name(node)]

    def _make_namespace(self, node):
        ip("netns", "add", self.name(node))
        self.nodes[node] = None
        ip("-n", self.name(node), "link", "set", "lo", "up")

    def add(self, node):
        name, head = self.name(node), self.name(1)
        self._make_namespace(node)
        if node == 1:
            ip("-n", name, "link", "add", "lan", "type", "bridge")
            command = [RAY, "start", "--head", "--num-cpus=0", "--dashboard-host=127.0.0.1"]
        else:
            ip("-n", head, "link", "add", f"to{node}", "type", "veth", "peer", "name", "lan", "netns", name)
            ip("-n", head, "link", "set", f"to{node}", "master", "lan", "up")
            hide = f'mount -t tmpfs none {self.private} && exec "$@"'
            command = [
                "unshare",
                "--mount",
                "sh",
                "-c",
                hide,
                "sh",
                RAY,
                "start",
                f"--address={ADDRESS}",
                "--num-cpus=1",
            ]
        ip("-n", name, "address", "add", f"10.77.0.{node}/24", "dev", "lan")
        ip("-n", name, "link", "set", "lan", "up")
        self._start(node, [*command, f"--node-ip-address=10.77.0.{node}"])

    def _start(self, node, command):
        command = [*command, f"--object-store-memory={OBJECT_STORE_BYTES}", "--block"]
        log = self.folder / f"{node}.log"
        with log.open("w") as stream:
            environment = self.environment | {"PYTHONUNBUFFERED": "1"}
            self.nodes[node] = subprocess.Popen(
                [*self.inside(node), *command], env=environment, stdout=stream, stderr=stream
            )
        wait_for(lambda: "Ray runtime started" in log.read_text() or self.nodes[node].poll() is not None)
        assert self.nodes[node].poll() is None, log.read_text()

    def processes(self, node):
        return [int(pid) for pid in ip("netns", "pids", self.name(node)).split()]

    def is_working(self, node):
        with contextlib.suppress(OSError):
            return any(b"_RayWorker.run" in Path(f"/proc/{pid}/cmdline").read_bytes() for pid in self.processes(node))

    def cut(self, node):
        ip("-n", self.name(1), "link", "set", f"to{node}", "down")

    def kill(self, node):
        while pids := self.processes(node):
            for pid in pids:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        if process := self.nodes.pop(node):
            process.wait()
        ip("netns", "delete", self.name(node))

    def close(self):
        for node in list(self.nodes):
            self.kill(node)
        shutil.rmtree(self.folder, ignore_errors=True)


class AutoscalingCluster(Cluster):
    """A head with no cores under Ray's own autoscaler, whose nodes are processes, with no network but loopback.

    It starts what `ray.cluster_utils.AutoscalingCluster` does. That class ends every Ray on the machine with
    `ray stop`, and reads a file that Ray's wheel lacks.
    """

    ADDRESS = "127.0.0.1:6379"

    def start(self, node_types, idle_seconds):
        """`node_types` gives each kind's resources. There are at most two of a kind."""
        memory = {"object_store_memory": OBJECT_STORE_BYTES}
        kinds = {
            name: {"resources": resources | memory, "node_config": {}, "min_workers": 0, "max_workers": 2}
            for name, resources in node_types.items()
        }
        kinds[fake.FAKE_HEAD_NODE_TYPE] = {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0}
        provider = {"type": "external", "module": f"{fake.__name__}.FakeMultiNodeProvider", "gcs_address": self.ADDRESS}
        provider |= dict.fromkeys(
            ["launch_multiple", "use_node_id_as_ip", "disable_node_updaters", "disable_launch_config_check"], True
        )
        config = {
            "cluster_name": "test",
            "provider": provider,
            "cluster_synced_files": [],
            **{name: {} for name in ("auth", "file_mounts")},
            **{f"{step}_commands": [] for step in ("setup", "head_setup", "worker_setup", "worker_start_ray")},
            "available_node_types": kinds,
            "head_node_type": fake.FAKE_HEAD_NODE_TYPE,
            "max_workers": 2 * len(node_types),
            "idle_timeout_minutes": idle_seconds / 60,
        }
        (self.folder / "autoscaling.json").write_text(json.dumps(config))
        clients = self.environment
        self.environment = clients | {
            "RAY_FAKE_CLUSTER": "1",
            "RAY_enable_autoscaler_v2": "1",
            "RAY_CLOUD_INSTANCE_ID": fake.FAKE_HEAD_NODE_ID,
            "RAY_OVERRIDE_NODE_ID_FOR_TESTING": fake.FAKE_HEAD_NODE_ID,
            "AUTOSCALER_UPDATE_INTERVAL_S": "1",
        }
        self._make_namespace(1)
        options = "--num-cpus=0", "--include-dashboard=false", f"--autoscaling-config={self.folder}/autoscaling.json"
        self._start(1, [RAY, "start", "--head", *options])
        self.environment = clients

    def workers(self):
        """The resources of each node that the autoscaler has added and not taken away, as its raylet was told them."""
        found = []
        for pid in self.processes(1):
            with contextlib.suppress(OSError):
                if listed := re.search(rb"--static_resource_list=([^\0]*)", Path(f"/proc/{pid}/cmdline").read_bytes()):
                    fields = listed[1].decode().split(",")
                    found.append(dict(zip(fields[::2], map(float, fields[1::2]), strict=True)))
        return [resources for resources in found if resources.get("CPU")]
