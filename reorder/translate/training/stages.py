"""The stages of training. Each makes one file, named by a hash of all that decides it, and then a note on that file.

A stage whose note is there is not run again, so a killed run resumes, and systems can share what they have in common.
"""

import json
import logging
import resource
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, BinaryIO, NamedTuple

from reorder.storage.cache import remembered_digest
from reorder.storage.locations import Location
from reorder.storage.serialising import write_json
from reorder.translate.folder import NOTE_SUFFIX, Part
from reorder.translate.training.inputs import Training

log = logging.getLogger(__name__)
Figures = dict[str, Any]


class Stage(NamedTuple):
    name: str  # Of its file.
    doing: str  # For the user to read.
    make: Callable[["Workshop", BinaryIO], Figures]  # Writes the file. It can be pickled, to run elsewhere.
    needs: tuple["Stage", ...] = ()


@dataclass(frozen=True)
class Workshop:
    """Where stages find their inputs, and leave their files."""

    folder: Location
    training: Training

    def file(self, stage: Stage) -> Location:
        return self.folder / stage.name

    def part(self, stage: Stage) -> Part:
        """Of a stage that is done."""
        return Part(**json.loads(self._note(stage).read()))

    def parts(self, stages: dict[str, Stage]) -> dict[str, Part]:
        return {role: self.part(stage) for role, stage in stages.items()}

    def is_done(self, stage: Stage) -> bool:
        try:
            return self.part(stage).sha256 == remembered_digest(self.file(stage))
        except (FileNotFoundError, ValueError, TypeError):
            return False

    def run(self, stage: Stage) -> None:
        """After the stages that it needs."""
        if self.is_done(stage):
            log.info(f"{stage.doing}: done already.")
            return
        log.info(f"{stage.doing}.")
        began, cpu_began = time.monotonic(), time.process_time()
        with self.file(stage).writing() as stream:
            figures = stage.make(self, stream)
        figures["seconds"] = round(time.monotonic() - began, 2)
        figures["cpu_seconds"] = round(time.process_time() - cpu_began, 2)
        figures["peak_mb"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024  # Of the process, so far.
        write_json(self._note(stage), Part(stage.name, self.file(stage).digest(), figures)._asdict())

    def _note(self, stage: Stage) -> Location:
        return self.folder / f"{stage.name}{NOTE_SUFFIX}"
