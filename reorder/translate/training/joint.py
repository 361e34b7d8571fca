"""The stages that make the joint networks. They read the source in its own order, so every system shares them."""

import functools
from typing import BinaryIO

from reorder.storage.serialising import array_bytes
from reorder.translate.folder import CLASS_ROLES, JOINT_ROLES, signature
from reorder.translate.loading import open_vocabularies
from reorder.translate.progress import progress_of
from reorder.translate.rescoring.learning import learn
from reorder.translate.rescoring.network import Direction
from reorder.translate.rescoring.vocabulary import Vocabulary
from reorder.translate.training.stages import Figures, Stage, Workshop
from reorder.translate.training.views import View

_SIDES = ("source", "target")


def joint_stages(view: View) -> dict[str, Stage]:
    classes, networks = {}, {}
    for side, role in enumerate(CLASS_ROLES):
        name = f"classes-{signature(view.signature, side)}.json"
        classes[role] = Stage(name, f"Finding the {_SIDES[side]}'s word classes", functools.partial(_classes, side))
    for side, role in enumerate(JOINT_ROLES):
        name = f"joint-{signature(view.signature, side)}.npz"
        doing = f"Training the joint network that predicts the {_SIDES[side]}"
        make = functools.partial(_network, view, classes, side, doing)
        networks[role] = Stage(name, doing, make, (*view.changes, *classes.values()))
    return classes | networks


def _classes(side: int, workshop: Workshop, stream: BinaryIO) -> Figures:
    vocabulary = Vocabulary.induced(list(workshop.training.split.training.tokens(side)))
    stream.write(vocabulary.to_bytes())
    return {"words": len(vocabulary)}


def _network(
    view: View, classes: dict[str, Stage], side: int, doing: str, workshop: Workshop, stream: BinaryIO
) -> Figures:
    direction = Direction(side, open_vocabularies(workshop.folder, workshop.parts(classes)))
    stream.write(array_bytes(learn(direction, view.bitext(workshop), progress_of(doing))))
    return {}
