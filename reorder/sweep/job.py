"""What the Ray machinery needs from a sharded job, and the plan that it carries out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from reorder.corpus.locations import Location
from reorder.sweep.folder import RECORD, RunFolder
from reorder.sweep.plan import Shard, Survey


class Plan(NamedTuple):
    files: list[Survey]
    shards: list[Shard]
    finished: set[str]  # Shards that an earlier attempt left whole.
    record: dict[str, Any]  # The start of `run.json`.

    @property
    def rows(self) -> int:
        return sum(shard.rows for shard in self.shards)

    @property
    def finished_rows(self) -> int:
        return sum(shard.rows for shard in self.shards if shard.name in self.finished)


class Totals(ABC):
    """Sums the markers, and writes the results."""

    @abstractmethod
    def add(self, marker: bytes) -> None: ...

    @abstractmethod
    def publish(self, record: dict[str, Any]) -> None: ...


@dataclass(frozen=True)
class Job(ABC):
    """Every worker gets a copy, so it holds settings and no data."""

    folder: RunFolder

    @property
    @abstractmethod
    def tables(self) -> Sequence[str]:
        """The folders to which each shard writes a part."""

    @property
    @abstractmethod
    def models(self) -> Sequence[Location]:
        """What every node must see, besides the inputs and the folder."""

    @abstractmethod
    def open(self) -> Callable[[Shard], tuple[dict[str, Any], bytes]]:
        """Load the model and the kernels. The function gives a shard's parts by table, and its marker."""

    @abstractmethod
    def totals(self) -> Totals: ...

    @property
    def uses_gpu(self) -> bool:
        return False

    def has_results(self) -> bool:
        """Whether all that `Totals.publish` writes is there."""
        return (self.folder.root / RECORD).exists()

    def repeat_results(self, record: dict[str, Any]) -> None:  # noqa: B027
        """Note an update that found nothing to do."""
