"""How a cluster's GPUs are shared among workers."""

import logging
import os
from collections.abc import Mapping

import ray

from reorder.errors import InputError

log = logging.getLogger(__name__)
_STEPS = 10_000  # Ray counts a resource in so many parts.


def workers_on(resources: Mapping[str, float], gpus: float) -> int:
    """How many fit on a node, with a core and `gpus` each. A fraction is never made up from two GPUs."""
    cores, own = int(resources.get("CPU", 0)), int(resources.get("GPU", 0))
    if not gpus:
        return cores
    return min(cores, own * (_STEPS // round(gpus * _STEPS)) if gpus < 1 else own // int(gpus))


def check_gpus(gpus: float | None, is_private: bool) -> None:
    """A cluster may yet be given a node that has them, but this machine will not."""
    if not gpus or any(workers_on(node["Resources"], gpus) for node in ray.nodes() if node["Alive"]):
        return
    if is_private:
        raise InputError(
            f"--gpus-per-worker {gpus:g}: Ray finds {ray.cluster_resources().get('GPU', 0):g} GPUs on this machine. "
            "Leave it out, or give the --address of a cluster that has some."
        )
    log.info(f"No node has room for a worker with {gpus:g} GPU. Waiting for the cluster to add one.")


def hide_other_gpus() -> None:
    """In a worker. Ray leaves every GPU in sight of one that was given none."""
    if not ray.get_gpu_ids():
        os.environ["CUDA_VISIBLE_DEVICES"] = ""
