"""The driver's own process: starts or joins Ray, and runs the pool or the tasks. `launch` starts it and listens to it.

Being a process apart, it can change the environment and HOME for Ray, keep Ray's output off the screen, and
clear up even after the command that started it was killed outright.
"""

import contextlib
import logging
import os
import pickle
import queue
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from reorder.batch.processes import USER_HOME, end_session, remove_scratch
from reorder.errors import InputError, ReorderError, cause
from reorder.startup import collect_rarely

_OBJECT_STORE_BYTES = 80 << 20  # Ray's least. No data passes through it.


class _Relay(logging.Handler):
    def __init__(self, parent: Connection) -> None:
        super().__init__(logging.INFO)
        self._parent = parent

    def emit(self, record: logging.LogRecord) -> None:
        self._parent.send((record.levelno, record.getMessage()))


def _leave_out_unused_services() -> None:
    """A private Ray has no autoscaler, dashboard or reader of logs, yet `ray.init` starts a process for each.

    It has no option against that. Should Ray rename these methods, the processes start again, and only time is lost.
    """
    with contextlib.suppress(ImportError):
        from ray._private.node import Node

        for start in ("start_monitor", "start_log_monitor", "start_api_server"):
            setattr(Node, start, lambda *arguments, **options: None)


def _start_ray(scratch: Path, address: str, cores: int) -> None:
    import ray

    quiet: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
    if address:
        try:
            ray.init(address=address, **quiet)
        except Exception as error:
            raise InputError(
                f"Cannot join the Ray cluster at {address}: {cause(error)}. Check the address, that both sides have "
                "the same Ray and Python, and RAY_AUTH_MODE and RAY_AUTH_TOKEN if the cluster asks for a token."
            ) from None
        return
    # Ray's head asks cloud metadata addresses where it is running, unless HOME holds this file.
    (scratch / "ray_bootstrap_config.yaml").write_text("{}")
    os.environ["HOME"] = str(scratch)
    _leave_out_unused_services()
    ray.init(
        address="local",
        num_cpus=cores,
        include_dashboard=False,
        object_store_memory=_OBJECT_STORE_BYTES,
        _temp_dir=str(scratch),
        **quiet,
    )
    os.environ["HOME"] = os.environ[USER_HOME]


def main() -> None:
    collect_rarely()
    parent, scratch, address, cores = Connection(int(sys.argv[1])), Path(sys.argv[2]), sys.argv[3], int(sys.argv[4])
    os.set_inheritable(parent.fileno(), False)
    work: queue.Queue[Any] = queue.Queue()

    def listen() -> None:
        """The parent sends the work, then nothing more. Its end of the line closes when it is done, or dead."""
        with contextlib.suppress(EOFError, OSError):
            while True:
                work.put(parent.recv_bytes())
        end_session(os.getpid())
        remove_scratch(scratch)
        os._exit(0)

    listener = threading.Thread(target=listen)
    listener.start()
    logger = logging.getLogger("reorder")
    logger.addHandler(_Relay(parent))
    outcome: BaseException | None = None
    try:
        import ray

        with ThreadPoolExecutor(1) as thread:  # Unpickling imports the job's modules, while Ray waits for its own.
            received = thread.submit(lambda: pickle.loads(work.get()))
            try:
                _start_ray(scratch, address, cores)
            except BaseException:
                work.put(pickle.dumps(None))
                raise
        parent.send("started")
        loop, limit = received.result()
        logger.setLevel(logging.INFO)
        try:
            loop(limit, parent.send, not address)
        finally:
            if address:
                ray.shutdown()
    except ReorderError as error:
        outcome = error
    except BaseException as error:
        logging.getLogger().exception("The driver failed.")
        outcome = RuntimeError(f"{type(error).__name__}: {cause(error)}")
    with contextlib.suppress(OSError):
        parent.send(outcome)
    listener.join()


if __name__ == "__main__":
    main()
