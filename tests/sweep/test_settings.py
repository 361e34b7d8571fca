import json
import shlex
from importlib.metadata import distribution

import jsonschema
import pytest
import yaml

from reorder.errors import InputError
from reorder.ordering.solvers.registry import parse_solvers
from reorder.sweep.settings import sweep_settings
from tests.commands import ROOT

NEEDED = "inputs: a.txt\nlm: a.klm\nout: run\n"


@pytest.fixture
def job(tmp_path):
    def job(text, encoding="utf-8", **given):
        (tmp_path / "job.yaml").write_text(text, encoding)
        return sweep_settings(given, tmp_path / "job.yaml")

    return job


def test_flags_override_a_job_file(job):
    settings = job(
        NEEDED + "max-words: 7\nmin_words: 4\nno-details: true\ncolumn: no\nupdate: true\n",
        "utf-16",
        max_words=8,
        overwrite=True,
    )
    assert shlex.split(settings.command()) == shlex.split(
        "reorder sweep a.txt --lm a.klm --out run --column no --min-words 4 --max-words 8 --no-details"
    )
    assert (settings.overwrite, settings.update) == (True, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NEEDED + "sovler: dp\n", "job.yaml: unknown option 'sovler'. Did you mean solver"),
        (NEEDED + "seeds: many\n", "job.yaml: --seeds: should be a valid integer"),
        (NEEDED + "solver: dp\nsolver: beam\n", "job.yaml, line 5: solver is set twice"),
        ("inputs: *.parquet\n", "job.yaml, line 1: not valid YAML"),
        ("- a list\n", "mapping of options"),
        ("inputs: a.txt\nlm: a.klm\n", "--out is required"),
    ],
)
def test_bad_job_files(job, text, message):
    with pytest.raises(InputError, match=message):
        job(text)


@pytest.mark.parametrize("name", ["paper", "laptop", "nightly", "cluster-sweep"])
def test_the_job_files_that_ship_are_valid(name):
    settings = sweep_settings({}, ROOT / "jobs" / f"{name}.yaml")
    assert all(solver.max_words >= settings.max_words for solver in parse_solvers(settings.solver))


def test_cluster_yaml_meets_ray_s_schema():
    schema = json.loads(distribution("ray").locate_file("ray/autoscaler/ray-schema.json").read_text())
    cluster = yaml.safe_load((ROOT / "cluster.yaml").read_text())
    jsonschema.validate(cluster, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(cluster | {"max_wrokers": 1}, schema)
    assert "--dashboard-host=127.0.0.1" in cluster["head_start_ray_commands"][-1]
    assert all("RAY_AUTH_MODE=token" in cluster[f"{node}_start_ray_commands"][-1] for node in ("head", "worker"))


def test_the_kuberay_example_submits_to_its_own_cluster():
    cluster, cron = yaml.safe_load_all((ROOT / "jobs/nightly-kuberay.yaml").read_text())
    submit = cron["spec"]["jobTemplate"]["spec"]["template"]["spec"]["containers"][0]
    assert f"http://{cluster['metadata']['name']}-head-svc:8265" in submit["command"]
    assert f"compare {sweep_settings({}, ROOT / 'jobs/nightly.yaml').out} --fail-if-worse" in submit["args"][0]


def test_the_dockerfile_has_the_pinned_ray_and_the_job_that_kuberay_runs():
    lines = [line.split() for line in (ROOT / "Dockerfile").read_text().splitlines() if line]
    cluster, cron = yaml.safe_load_all((ROOT / "jobs/nightly-kuberay.yaml").read_text())
    image = yaml.safe_load((ROOT / "cluster.yaml").read_text())["docker"]["image"]
    assert ["FROM", image] in lines
    assert f":{cluster['spec']['rayVersion']}-" in image
    assert f"ray=={cluster['spec']['rayVersion']}" in (ROOT / "constraints.txt").read_text().split()
    copied = {source: words[-1] for words in lines if words[0] == "COPY" for source in words[2:-1]}
    assert all((ROOT / source).exists() for source in copied)
    submit = cron["spec"]["jobTemplate"]["spec"]["template"]["spec"]["containers"][0]
    assert f"--job {copied['jobs']}/nightly.yaml" in submit["args"][0]
