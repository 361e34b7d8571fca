"""Writes a system as Moses reads it: a moses.ini, text tables, and KenLM's binary, with every word escaped."""

import logging
from collections.abc import Iterator

from reorder.errors import InputError
from reorder.jit import Bytes
from reorder.lm.respelling import write_respelt
from reorder.storage.access import saving, writing_to
from reorder.storage.compression import packing
from reorder.storage.locations import Location, PathLike
from reorder.translate.decoding.decoder import Decoder
from reorder.translate.decoding.searches import NO_LIMIT, ChartSearch, StackSearch
from reorder.translate.folder import Part
from reorder.translate.loading import load_translator
from reorder.translate.moses.escaping import escape, unescape
from reorder.translate.moses.rules import GLUE_GRAMMAR
from reorder.translate.moses.writing import orientation_lines, phrase_lines, rule_lines
from reorder.translate.preordering import packed_files
from reorder.translate.progress import progress_of
from reorder.translate.translator import Translator

log = logging.getLogger(__name__)
CONFIG, PHRASES, ORIENTATIONS, MODEL = "moses.ini", "phrase-table.gz", "reordering-table.gz", "lm.klm"
RULES, GLUE, PREORDERER = "rule-table.gz", "glue-grammar", "preorderer"
_FACTORS = "input-factor=0 output-factor=0"


def export_translator(system: Translator | PathLike, out: PathLike, *, overwrite: bool = False) -> str:
    """Write a trained system for Moses into the folder `out`, and return the path of its `moses.ini`."""
    translator = system if isinstance(system, Translator) else load_translator(system)
    decoder, source, folder = translator._decoder, translator._source, Location.of(out)
    if source.manifest is None:
        raise InputError(f"{source.location} is a Moses system already. Give a folder from `reorder translate train`.")
    config = _config(decoder, translator.system)
    orders = source.preordering.orders if source.preordering else 1
    if orders > 1 and ("graph_weights" in translator.system or isinstance(decoder.search, ChartSearch)):
        raise InputError(
            f"Moses has no input like the graph of {translator.system}. Train it without graph= to export it."
        )
    with writing_to(f"--out {folder}"):
        if folder == source.location:
            raise InputError(f"--out {folder} is the system's own folder. Choose another.")
        in_the_way = [name for name in (CONFIG, PHRASES, ORIENTATIONS, RULES, GLUE, MODEL) if (folder / name).exists()]
        if in_the_way and not overwrite:
            raise InputError(f"--out {folder} already has a {in_the_way[0]}. Give --overwrite, or another folder.")
        (folder / CONFIG).check_writable()
    if source.rescorer:
        log.warning("Moses has no second pass, so the export is of the system without its rescoring.")
    if source.tokenizer.mode != "ascii" or source.tokenizer.lowercase:
        log.warning("Moses takes its input as it is. Tokenise and lower-case it as the training text was.")

    if escaped := next((word for word in decoder.models.table.source_words if unescape(word) != word), None):
        log.warning(
            f"The training text has words like {escaped[:30]!r}, which were escaped already, and now are twice. "
            "For Moses's usual input, train on text that is not escaped."
        )

    with saving(folder):
        (folder / CONFIG).remove()  # It comes last, so a folder that has it is whole.
        with (folder / MODEL).writing() as stream:
            write_respelt(decoder.models.lm, escape, stream)
        table = decoder.models.table
        if isinstance(decoder.search, ChartSearch):
            _write(folder / RULES, rule_lines(table))
            (folder / GLUE).write("".join(f"{rule}\n" for rule in GLUE_GRAMMAR).encode())
        else:
            _write(folder / PHRASES, phrase_lines(table))
        if "LexicalReordering" in decoder.features.by_kind:
            _write(folder / ORIENTATIONS, orientation_lines(table))
        if source.preordering:
            files = packed_files(source.location, Part(**source.manifest["parts"]["preorderer"]))
            _write_preorderer(folder / PREORDERER, files, orders)
        (folder / CONFIG).write(config.encode())
    return str(folder / CONFIG)


def _write_preorderer(folder: Location, files: dict[str, Bytes], orders: int) -> None:
    for name, content in files.items():
        (folder / name).write(content.tobytes())
    flags = f" --format plf --nbest {orders}" if orders > 1 else ""
    log.warning(
        f"The tables are for reordered text. Give Moses the output of `reorder preorder apply {folder}{flags}`."
    )


def _config(decoder: Decoder, system: str) -> str:
    search, features = decoder.search, decoder.features
    if decoder.order_model:
        raise InputError(f"Moses has no feature like the submodels of {system}. Train it without them to export it.")
    if isinstance(search, StackSearch) and not search.constraint.is_ibm:
        table = PHRASES
        limit = -1 if search.constraint.limit == NO_LIMIT else search.constraint.limit
        searching = {"mapping": ["0 T 0"], "distortion-limit": [str(limit)]}
    elif isinstance(search, ChartSearch) and not search.grammar.is_itg:
        table = RULES
        searching = {"mapping": ["0 T 0", "1 T 1"], "non-terminals": ["X"], "search-algorithm": ["3"]}
        searching |= {"inputtype": ["3"], "max-chart-span": [str(search.grammar.span), "1000"]}
    else:
        raise InputError(
            f"Moses has no search like that of {system}. "
            "Train phrase:reordering=distance on the same text to export the same phrases."
        )
    inputs = features.size("InputFeature")
    declarations = {
        "LexicalReordering": f"LexicalReordering name=LexicalReordering0 num-features=6 "
        f"type=wbe-msd-bidirectional-fe-allff {_FACTORS} path={ORIENTATIONS}",
        "LM": f"KENLM name=LM0 factor=0 path={MODEL} order={decoder.models.lm.order}",
        "TranslationModel": f"PhraseDictionaryMemory name=TranslationModel0 "
        f"num-features={features.size('TranslationModel')} path={table} {_FACTORS}",
        "Glue": f"PhraseDictionaryMemory name=TranslationModel1 num-features=1 path={GLUE} {_FACTORS}",
        "InputFeature": f"InputFeature name=InputFeature0 num-features={inputs} num-input-features={inputs} "
        "real-word-count=0",
    }
    sections = {
        "input-factors": ["0"],
        **searching,
        **({"inputtype": ["2"], "max-phrase-length": ["1000"]} if inputs else {}),
        "feature": [declarations.get(kind, kind) for kind in features.by_kind],
        "weight": [f"{one.name}= {' '.join(map(repr, one.weights))}" for one in features.by_kind.values()],
    }
    return "\n".join(f"[{name}]\n" + "".join(f"{line}\n" for line in lines) for name, lines in sections.items())


def _write(file: Location, blocks: Iterator[tuple[str, float]]) -> None:
    log.info(f"Writing {file}.")
    progress = progress_of(f"Writing {file.name}")
    with file.writing() as stream, packing(stream, file.name) as packed:
        for block, share in blocks:
            packed.write(block.encode())
            progress(share)
