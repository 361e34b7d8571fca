"""The handle on a Hugging Face causal model: it loads one safely, and gives log probabilities of next tokens."""

import contextlib
import functools
import hashlib
import inspect
import logging
from collections.abc import Sequence
from typing import Any

import numpy as np

from reorder.errors import InputError, cause
from reorder.extras import require
from reorder.jit import Flags, Floats
from reorder.neural import hub
from reorder.storage.access import reading
from reorder.storage.cache import local_folder
from reorder.storage.locations import Location

log = logging.getLogger(__name__)
_LOGITS_AT_ONCE = 1 << 24  # 64 MB.
_ROWS_IN_CACHE = 8  # Normalising all rows at once would copy the logits to fresh memory, which is slow.
_MOST_TOKENS, _LONGEST_TOKEN = 1024, 64
_SUFFIXES = (".safetensors", ".json", ".txt", ".model")


class NeuralModel:
    def __init__(self, name: str, revision: str | None) -> None:
        self.name = name
        self.torch = require("torch", "neural", "A neural solver")
        folder = _folder_of(name)
        self._load(name, folder, revision)
        self.device = "cuda" if self.torch.cuda.is_available() else "cpu"
        self.network.to(self.device).eval()
        arguments = inspect.signature(self.network.forward).parameters
        self._cache = "cache" if "cache" in arguments else "past_key_values"  # The library has renamed it.
        self.revision: str = _folder_digest(folder) if folder else hub.commit_of(name, revision)

        positions = getattr(self.network.config, "max_position_embeddings", None) or _MOST_TOKENS
        self.most_tokens: int = min(positions, _MOST_TOKENS) - 1
        self.rows_at_once = max(16, _LOGITS_AT_ONCE // len(self._tokenizer))
        begin, end = self._tokenizer.bos_token_id, self._tokenizer.eos_token_id
        self.begin: int = next(token for token in (begin, end, self.encode(["a"])[0][0]) if token is not None)
        self.line_ends = self.last_tokens(["\n"]) | (set() if end is None else {end})

        if not self._is_causal():
            raise InputError(
                f"The neural model {name!r} looks ahead, as BERT does. Give a causal model, such as GPT-2."
            )

    def _load(self, name: str, folder: Location | None, revision: str | None) -> None:
        transformers = require("transformers", "neural", "A neural solver")
        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        try:
            if name.startswith(("/", ".", "~")) and not folder:
                raise ValueError("there is no such folder")
            if folder:
                self._read(transformers, folder.path)
                return
            if hub.is_cached(name, revision):
                with contextlib.suppress(Exception):  # A download may have been cut short.
                    self._read(transformers, name, revision=revision, local_files_only=True)
                    return
            hub.announce_download(name, revision)
            self._read(transformers, name, revision=revision)
        except InputError:
            raise
        except Exception as error:  # The library raises many kinds, for a wrong name as for a damaged file.
            raise InputError(
                f"The neural model {name!r} cannot be loaded: {cause(error)[:200]}. "
                "Give a causal language model by its Hugging Face name or its folder. "
                "It needs safetensors weights, a tokenizer, and no code of its own."
            ) from None

    def _read(self, transformers: Any, source: str, **where: object) -> None:
        safely = {"trust_remote_code": False, **where}
        self.network, loading = transformers.AutoModelForCausalLM.from_pretrained(
            source, use_safetensors=True, dtype=self.torch.float32, output_loading_info=True, **safely
        )
        self._tokenizer = transformers.AutoTokenizer.from_pretrained(source, **safely)
        if loading["missing_keys"] or not self.encode(["a"])[0]:
            raise ValueError("some of its weights, or its tokenizer, are missing")

    def may_hold(self, texts: Sequence[str]) -> bool:
        """A quick look, which spares the tokenizer a huge bag."""
        return sum(map(len, texts)) <= _LONGEST_TOKEN * self.most_tokens

    def encode(self, texts: Sequence[str]) -> list[list[int]]:
        """Text that spells a special token stays text."""
        return list(self._tokenizer(list(texts), add_special_tokens=False, split_special_tokens=True)["input_ids"])

    def encode_after(self, text: str) -> list[int]:
        """As it goes on from other text. Some tokenizers would put a space before a text's first word."""
        before = "-" if text[0].isalnum() else "a"
        head, whole = self.encode([before, before + text])
        return (whole[len(head) :] if whole[: len(head)] == head else self.encode([text])[0]) or [self.begin]

    def last_tokens(self, endings: Sequence[str]) -> set[int]:
        """Each ending's token when it comes straight after a word. One that takes several tokens is left out."""
        word, *ended = self.encode([f"it{ending}" for ending in ("", *endings)])
        return {tokens[-1] for tokens in ended if len(tokens) <= len(word) + 1}

    def _picked(self, logits: Any, wanted: Sequence[Sequence[int]]) -> list[Floats]:
        rows = self.torch.tensor([row for row, tokens in enumerate(wanted) for _ in tokens], dtype=self.torch.long)
        columns = self.torch.tensor([token for tokens in wanted for token in tokens], dtype=self.torch.long)
        totals = self.torch.cat([part.logsumexp(-1) for part in logits.split(_ROWS_IN_CACHE)])
        scores = (logits[rows, columns] - totals[rows]).double().cpu().numpy()
        return np.split(scores, np.cumsum([len(tokens) for tokens in wanted])[:-1])

    def along(self, tokens: Sequence[int], wanted: Sequence[Sequence[int]]) -> list[Floats]:
        """After each of a plain sequence's tokens, the natural log probabilities of its `wanted` next tokens."""
        with self.torch.inference_mode():
            return self._picked(self.network(self.torch.tensor([tokens], device=self.device)).logits[0], wanted)

    def in_tree(
        self, tokens: Sequence[int], depths: Sequence[int], sees: Flags, wanted: Sequence[Sequence[int]], past: Any
    ) -> tuple[list[Floats], Any]:
        """The same for nodes of a prefix tree, with the new `past`. `sees` is [node, past nodes and then these]."""
        torch = self.torch
        with torch.inference_mode():
            penalties = np.where(sees, np.float32(0), np.finfo(np.float32).min)
            mask = torch.from_numpy(penalties)[None, None].to(self.device)
            tokens, depths = (torch.tensor([values], device=self.device) for values in (tokens, depths))
            output = self.network(
                tokens, position_ids=depths, attention_mask=mask, use_cache=True, **{self._cache: past}
            )
            return self._picked(output.logits[0], wanted), output.get("cache", output.get("past_key_values"))

    def _is_causal(self) -> bool:
        one, other = (self.along([self.begin, last], [[1, 2, 3], []])[0] for last in (4, 5))
        return bool(np.allclose(one, other, atol=1e-4))

    @functools.cached_property
    def takes_trees(self) -> bool:
        """Whether `in_tree` works."""
        if not (works := self._takes_trees()):
            log.warning(
                f"{self.name} cannot share prefixes between candidates, so reranking with it is several times slower."
            )
        return works

    def _takes_trees(self) -> bool:
        """Some models ignore the positions or the mask that they are given, or forget all but their last few tokens."""
        config = self.network.config
        if "local" in getattr(config, "attention_layers", ()) or getattr(config, "sliding_window", None):
            return False
        try:
            past = self.in_tree([self.begin, 4, 5, 6], [0, 1, 2, 3], np.tri(4, dtype=bool), [[1]] * 4, None)[1]
            found = self.in_tree([7], [2], np.array([[True, True, False, False, True]]), [[1, 2, 3]], past)[0][0]
        except Exception:
            return False
        return bool(np.allclose(found, self.along([self.begin, 4, 7], [[], [], [1, 2, 3]])[2], atol=1e-3))


def _folder_of(name: str) -> Location | None:
    """The model's folder on this machine. None if the name is not a folder's, and so may be one on the hub."""
    folder = Location.of(name)
    with reading(folder):
        if folder.is_folder():
            return local_folder(folder, _SUFFIXES)
    if not folder.is_local:
        raise InputError(f"{folder}: no such folder. Give the folder of a neural model, or its Hugging Face name.")
    return None


def _folder_digest(folder: Location) -> str:
    files = [file for file in folder.files() if file.name.endswith(_SUFFIXES)]
    return hashlib.sha256(" ".join(file.digest() for file in files).encode()).hexdigest()[:40]


@functools.lru_cache(maxsize=4)
def load_neural(name: str, revision: str | None) -> NeuralModel:
    return NeuralModel(name, revision)
