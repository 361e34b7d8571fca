import shutil

import pytest

from reorder.storage import locks, retries
from tests.storage import servers


@pytest.fixture(scope="session")
def moto():
    with servers.moto() as port:
        yield port


@pytest.fixture(scope="session")
def seaweedfs(tmp_path_factory):
    if not shutil.which("weed"):
        pytest.skip("needs SeaweedFS's `weed`")
    with servers.seaweedfs(tmp_path_factory.mktemp("seaweedfs")) as port:
        yield port


@pytest.fixture(params=["moto", "seaweedfs"])
def bucket(request, monkeypatch):
    """On each server in turn, unless the test names one."""
    monkeypatch.setattr(locks, "_BEAT_SECONDS", 0.3)
    monkeypatch.setattr(retries, "_next_notice", 0.0)
    with servers.Gate(request.getfixturevalue(request.param)) as gate:
        yield servers.Bucket(gate)
