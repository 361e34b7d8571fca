"""Saves a model in the form that its name asks for."""

from reorder.errors import InputError
from reorder.lm.arpa_writer import write_arpa
from reorder.lm.binary import BINARY_SUFFIXES
from reorder.lm.binary_writer import write_binary
from reorder.lm.kneser_ney import TrainedModel
from reorder.lm.ngrams import NGramModel
from reorder.storage.access import saving, writing_to
from reorder.storage.compression import packing
from reorder.storage.locations import Location, PathLike

_ARPA_SUFFIXES = (".arpa", ".arpa.gz", ".arpa.bz2", ".arpa.xz", ".arpa.zst")


def check_destination(file: Location) -> None:
    """Refuse, before any work, a name that `save` could not write."""
    if not file.name.endswith(_ARPA_SUFFIXES + BINARY_SUFFIXES):
        raise InputError(f"--out {file}: end the name in .klm for KenLM's binary form, or in .arpa or .arpa.gz.")
    with writing_to(f"--out {file}"):
        file.check_writable()


def save(model: NGramModel | TrainedModel, path: PathLike) -> None:
    file = Location.of(path)
    with saving(file), file.writing() as stream:
        if file.name.endswith(_ARPA_SUFFIXES):
            with packing(stream, file.name) as text:
                write_arpa(model, text)
        else:
            write_binary(model, stream)
