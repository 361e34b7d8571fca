"""The driver's loop: keeps a worker on every core that the cluster has, feeds them shards, and survives their loss."""

import logging
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ray
from ray.exceptions import RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from reorder.batch.actors import Failure, Reducer, Worker, check_node
from reorder.batch.gpus import check_gpus, hide_other_gpus, workers_on
from reorder.batch.job import Job
from reorder.batch.notices import Notices, forward_notices
from reorder.batch.plan import Plan, Shard
from reorder.batch.progress import Progress, Watcher
from reorder.batch.shard_queue import ShardQueue
from reorder.errors import RunError
from reorder.startup import collect_rarely, spare_arrow_pandas
from reorder.version import __version__

log = logging.getLogger(__name__)
MAX_ATTEMPTS = 4
_TICK_SECONDS = 0.25
_CHECK_SECONDS = 30.0  # A node that takes longer to answer may be dead; the run goes on without waiting.
_STRAGGLER_SECONDS, _STRAGGLER_RATIO = 10.0, 5
_NO_WORKER_SECONDS = 20 * 60.0
_REDUCER_BATCH = 1000


def _begin_actor() -> None:
    collect_rarely()
    spare_arrow_pandas()
    forward_notices()


class _RayWorker(Worker):
    def __init__(self) -> None:
        _begin_actor()
        hide_other_gpus()

    def node(self) -> str:
        return str(ray.util.get_node_ip_address())


class _RayReducer(Reducer):
    def __init__(self, job: Job) -> None:
        _begin_actor()
        super().__init__(job)


def _check_node(*arguments: Any) -> Failure | None:
    forward_notices()
    return check_node(*arguments)


@dataclass(eq=False)
class _Slot:
    actor: Any
    node: str = "unknown"
    ready: bool = False
    shard: Shard | None = None  # The one in hand, or else the last one.
    began: float | None = None  # None while it is idle.


class Pool:
    """Holds one call in flight for each worker and one for the reducer, and nothing about sentences."""

    def __init__(
        self,
        job: Job,
        plan: Plan,
        limit: int | None,
        watcher: Watcher,
        is_private: bool = False,
        gpus: float | None = None,
    ) -> None:
        """`gpus` is for each worker. None is one if the job uses it and a node has it."""
        check_gpus(gpus, is_private)
        self._job, self._plan, self._limit, self._watcher = job, plan, limit, watcher
        self._unfinished = {shard.name for shard in plan.shards} - plan.finished
        self._queue = ShardQueue(shard for shard in plan.shards if shard.name in self._unfinished)
        self._total, self._rows = plan.rows, plan.finished_rows
        self._calls: dict[Any, Callable[[Any], None]] = {}  # What to do with each call's outcome.
        self._slots: set[_Slot] = set()
        self._failures: Counter[str] = Counter()
        # A private Ray's one node is where the paths were checked already.
        self._checked: set[str] = {ray.get_runtime_context().get_node_id()} if is_private else set()
        self._checking: dict[str, float] = {}
        self._shards_run = 0
        self._shard_seconds = 0.0  # Their sum.
        self._last_worker = time.monotonic()
        self._worker_class: Any = ray.remote(num_cpus=1)(_RayWorker)
        self._given_gpus = gpus
        self._gpus = gpus or 0.0
        self._notices = Notices()
        self._reducer: Any = None
        self._unreduced: list[str] = []
        self._reducing = self._published = False

    def run(self) -> None:
        next_tick = 0.0
        try:
            while not self._published:
                if time.monotonic() >= next_tick or not self._unfinished:
                    self._tick()
                    next_tick = time.monotonic() + _TICK_SECONDS
                self._collect()
        finally:
            for actor in [self._reducer, *(slot.actor for slot in self._slots)]:
                if actor is not None:
                    ray.kill(actor)

    def _collect(self) -> None:
        calls = list(self._calls)
        if not calls:
            time.sleep(_TICK_SECONDS)
        elif ray.wait(calls, timeout=_TICK_SECONDS)[0]:
            for call in ray.wait(calls, num_returns=len(calls), timeout=0)[0]:
                try:
                    outcome = ray.get(call)
                except RayError as error:
                    outcome = error
                self._calls.pop(call)(outcome)

    def _tick(self) -> None:
        now = time.monotonic()
        nodes = [node for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU", 0) >= 1]
        self._check(nodes)
        self._notices.show()
        if self._given_gpus is None:
            self._gpus = float(self._job.uses_gpu and any(node["Resources"].get("GPU") for node in nodes))
        awaits_answers = any(now - asked <= _CHECK_SECONDS for asked in self._checking.values())
        if self._slots or self._shards_run or not awaits_answers:  # Only the first workers wait for the nodes.
            self._scale(sum(workers_on(node["Resources"], self._gpus) for node in nodes))
        for slot in list(self._slots):
            if slot.ready and slot.began is None:
                self._feed(slot)
        self._feed_reducer()
        working = sum(slot.ready for slot in self._slots)
        if working or not self._unfinished:
            self._last_worker = now
        if now - self._last_worker > _NO_WORKER_SECONDS:
            raise RunError(
                f"No worker could start for {_NO_WORKER_SECONDS / 60:.0f} minutes. See `ray status` for why."
            )
        self._watcher(Progress(self._rows, self._total, working))

    def _check(self, nodes: list[dict[str, Any]]) -> None:
        """Ask each new node whether it sees the run's files."""
        for node in nodes:
            if node["NodeID"] in self._checked:
                continue
            name = node["NodeManagerAddress"]
            self._checked.add(node["NodeID"])
            self._checking[node["NodeID"]] = time.monotonic()

            def answered(outcome: Any, name: str = name, node_id: str = node["NodeID"]) -> None:
                del self._checking[node_id]
                if isinstance(outcome, Failure):
                    raise RunError(f"Node {name}: {outcome.message}")
                if isinstance(outcome, RayTaskError):
                    raise RunError(f"Node {name} cannot run reorder ({_last_line(outcome)}). Install it on every node.")

            there = NodeAffinitySchedulingStrategy(node["NodeID"], soft=False)
            task = ray.remote(num_cpus=0, scheduling_strategy=there)(_check_node)
            inputs = [file.location for file in self._plan.files]
            call = task.remote(self._job, inputs, self._plan.record["started_at"], __version__)
            self._calls[call] = answered

    def _scale(self, room: int) -> None:
        """More are asked for than the nodes have `room` for, since those that wait make an autoscaler add nodes."""
        useful = len(self._unfinished) + 1 if self._unfinished else 0  # One more can race a straggler.
        wanted = min(self._limit or room + max(2, room // 2), useful)
        spare = sorted((slot for slot in self._slots if slot.began is None), key=lambda slot: slot.ready)
        for slot in spare[: max(0, len(self._slots) - wanted)]:
            self._retire(slot)
        for _ in range(wanted - len(self._slots)):
            self._start_worker()

    def _start_worker(self) -> None:
        slot = _Slot(self._worker_class.options(num_gpus=self._gpus).remote())
        self._slots.add(slot)

        def placed(outcome: Any) -> None:
            slot.node = outcome if isinstance(outcome, str) else slot.node

        def opened(outcome: Any) -> None:
            if slot not in self._slots:
                return
            if outcome is None:
                slot.ready, self._failures["start"] = True, 0
                self._feed(slot)
            else:  # Losing a node loses all its workers at once, which is one mishap and not many.
                self._retire(slot)
                self._failed("start", f"A worker on node {slot.node} could not start", outcome, len(self._slots) + 1)

        self._calls[slot.actor.node.remote()] = placed
        self._calls[slot.actor.open.remote(self._job)] = opened

    def _retire(self, slot: _Slot) -> None:
        self._slots.discard(slot)
        ray.kill(slot.actor)

    def _feed(self, slot: _Slot) -> None:
        now = time.monotonic()
        shard = self._queue.take(slot.shard) or self._straggler(now)
        if shard is not None:
            slot.shard, slot.began = shard, now
            self._calls[slot.actor.run.remote(shard)] = lambda outcome: self._ran(slot, shard, now, outcome)

    def _straggler(self, now: float) -> Shard | None:
        """A shard that has taken far longer than usual, for a second worker to race."""
        usual = self._shard_seconds / max(1, self._shards_run)
        patience = max(_STRAGGLER_SECONDS, _STRAGGLER_RATIO * usual)
        running = [(slot.shard, now - slot.began) for slot in self._slots if slot.shard and slot.began is not None]
        copies = Counter(shard.name for shard, _ in running)
        slow = (shard for shard, seconds in running if seconds > patience and copies[shard.name] == 1)
        return next((shard for shard in slow if shard.name in self._unfinished), None)

    def _ran(self, slot: _Slot, shard: Shard, began: float, outcome: Any) -> None:
        slot.began = None
        if isinstance(outcome, RayError):
            self._retire(slot)
        if shard.name in self._unfinished:
            if outcome is None:
                self._unfinished.remove(shard.name)
                self._unreduced.append(shard.name)
                self._rows += shard.rows
                self._shards_run += 1
                self._shard_seconds += time.monotonic() - began
            else:
                place = (
                    f"Rows {shard.range.start:,} to {shard.range.stop - 1:,} of {shard.location}, on node {slot.node}"
                )
                self._failed(shard.name, place, outcome)
                if not any(other.shard == shard and other.began is not None for other in self._slots):
                    self._queue.put_back(shard)
        if not self._unfinished:
            for other in list(self._slots):  # A straggler must not write after the end.
                self._retire(other)
        elif slot in self._slots:
            self._feed(slot)

    def _failed(self, key: str, place: str, outcome: Failure | RayError, scale: int = 1) -> None:
        """Count a failure, and end the run if it is a lasting one or one too many."""
        outcome = outcome if isinstance(outcome, Failure) else as_failure(outcome)
        self._failures[key] += 1
        if not outcome.retryable:
            raise RunError(f"{place}: {outcome.message}")
        if self._failures[key] >= MAX_ATTEMPTS * scale:
            raise RunError(f"{place}: failed {self._failures[key]} times. {outcome.message}")
        log.warning(f"{place}: {outcome.message} Trying again.")

    def _new_reducer(self) -> None:
        """It lives on the driver's node, which an autoscaler does not take away."""
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=True)
        self._reducer = ray.remote(num_cpus=0, scheduling_strategy=here)(_RayReducer).remote(self._job)
        self._unreduced = [shard.name for shard in self._plan.shards if shard.name not in self._unfinished]

    def _feed_reducer(self) -> None:
        if self._reducer is None:  # After the first workers, which have more to load.
            self._new_reducer()
        if self._reducing or (self._unfinished and not self._unreduced):
            return
        is_last = not self._unfinished

        def reduced(outcome: Any) -> None:
            self._reducing = False
            if outcome is not None:
                self._failed("reducer", "The reducer", outcome)
                ray.kill(self._reducer)
                self._new_reducer()
            elif is_last:
                self._published = True

        if is_last:
            call = self._reducer.finish.remote(self._plan)
        else:
            call = self._reducer.add.remote(self._unreduced[-_REDUCER_BATCH:])
            del self._unreduced[-_REDUCER_BATCH:]
        self._reducing, self._calls[call] = True, reduced


def as_failure(error: RayError) -> Failure:
    if isinstance(error, RayTaskError):
        return Failure(f"{_last_line(error)}.")
    return Failure("The process or its node was lost, or ran out of memory.", retryable=True)


def _last_line(error: RayTaskError) -> str:
    return str(error).strip().splitlines()[-1].rstrip(".")
