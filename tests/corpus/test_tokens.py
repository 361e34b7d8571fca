import pytest
from hypothesis import given
from hypothesis import strategies as st

from reorder.corpus.rows import Skip
from reorder.corpus.tokens import Tokenizer


@pytest.mark.parametrize(
    ("tokenizer", "text", "units"),
    [
        (Tokenizer(), " a\u00a0b\u3000c\td\n", ["a", "b", "c", "d"]),
        (Tokenizer(), "cafe\u0301", ["café"]),
        (Tokenizer("ascii"), "a\u00a0b cafe\u0301\t\u3000", ["a\u00a0b", "cafe\u0301", "\u3000"]),
        (
            Tokenizer("words"),
            "“Don’t pay $1,000.50,” I said…",
            ['"', "Don't", "pay", "$", "1,000.50", ",", '"', "I", "said", "…"],
        ),
        (Tokenizer("words"), "हिन्दी बोलो।", ["हिन्दी", "बोलो", "।"]),
        (
            Tokenizer("words", True, True),
            "The U.S. is well-known -- really!",
            ["the", "u.s.", "is", "well-known", "really"],
        ),
        (Tokenizer("words", drop_punctuation=True), "<s> a <unk>. </s>", ["a", "<unk>"]),
        (Tokenizer(), "<s> a b </s>", ["a", "b"]),
        (Tokenizer(), "a </s> <s> b", Skip.RESERVED_TOKEN),
        (Tokenizer(), "a\0b", Skip.NUL_CHARACTER),
        (Tokenizer(), "<s> </s>", Skip.EMPTY),
        (Tokenizer(), "[a b] c", ["[a", "b]", "c"]),
        (
            Tokenizer(phrases=True),
            r"[the old cat] sees \[ [ a \] ] \\ x\y",
            ["the old cat", "sees", "[", "a ]", "\\", r"x\y"],
        ),
        (Tokenizer(phrases=True), "[a [b] c]", Skip.BAD_PHRASE),
        (Tokenizer(phrases=True), "[a b", Skip.BAD_PHRASE),
        (Tokenizer(phrases=True), "[a </s>] b", Skip.RESERVED_TOKEN),
    ],
)
def test_tokens(tokenizer, text, units):
    assert tokenizer(text) == units


@given(st.text(), st.sampled_from(["whitespace", "ascii", "words"]))
def test_a_token_is_never_empty_and_holds_no_space(text, mode):
    tokens = Tokenizer(mode)(text)
    assert isinstance(tokens, Skip) or " ".join(tokens).encode().split() == [token.encode() for token in tokens]


@given(st.lists(st.lists(st.text("ab[]\\", min_size=1, max_size=4), min_size=1, max_size=3), min_size=1, max_size=4))
def test_any_phrase_can_be_escaped(phrases):
    units = [" ".join(words) for words in phrases]
    escaped = (unit.replace("\\", "\\\\").replace("[", "\\[").replace("]", "\\]") for unit in units)
    assert Tokenizer(phrases=True)(" ".join(f"[{unit}]" for unit in escaped)) == units


@pytest.mark.parametrize("mode", ["whitespace", "ascii", "words"])
def test_markers_that_are_stuck_to_words(mode):
    tokenize = Tokenizer(mode)
    assert tokenize("<s>the cat</s>") == tokenize.of_tokens(["<s>the", "cat</s>"]) == ["the", "cat"]
    assert tokenize("<s>the cat</s><s>a dog</s>") is Skip.RESERVED_TOKEN


@pytest.mark.parametrize(
    "tokenizer", [Tokenizer(), Tokenizer("ascii", lowercase=True), Tokenizer(drop_punctuation=True)]
)
@given(st.lists(st.sampled_from([*"aAe. \t\0\x1c\x85\xa0\u0301\u200b\ufeff\udc80Σ", "<s>", "</S>", " b"])).map("".join))
def test_a_row_that_is_not_split_is_what_splitting_would_give(tokenizer, text):
    units = tokenizer(text)
    assert tokenizer.joined(text) == (units if isinstance(units, Skip) else " ".join(units))
