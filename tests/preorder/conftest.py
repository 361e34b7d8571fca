import random

import pytest

import reorder
from tests import toy


def translated(words):
    """The order of a made-up language that puts its verb last, and an adjective after its noun."""
    order = list(range(len(words)))
    for at, word in enumerate(words):
        if word in toy.ADJECTIVES:
            order[at], order[at + 1] = order[at + 1], order[at]
    return sorted(order, key=lambda at: words[at] in toy.VERBS)


@pytest.fixture(scope="session")
def parallel(tmp_path_factory):
    """A folder with train and test .src, .tgt and .align. The target has no word for `a`."""
    folder = tmp_path_factory.mktemp("parallel")
    for part, count, seed in (("train", 500, 41), ("test", 100, 42)):
        sources = toy.sentences(count, seed)
        random.Random(seed).shuffle(sources)
        orders = [[at for at in translated(line.split()) if line.split()[at] != "a"] for line in sources]
        targets = [
            " ".join(f"{line.split()[at]}o" for at in order) for line, order in zip(sources, orders, strict=True)
        ]
        links = [" ".join(f"{at}-{place}" for place, at in enumerate(order)) for order in orders]
        for kind, lines in (("src", sources), ("tgt", targets), ("align", links)):
            (folder / f"{part}.{kind}").write_text("\n".join(lines) + "\n")
    return folder


@pytest.fixture(scope="session")
def trained(parallel, tmp_path_factory):
    """Gives each method's model, trained once."""
    models, folder = {}, tmp_path_factory.mktemp("preorderers")

    def trained(method, again=""):
        needs = {"crf-tsp": ["pycrfsuite", "sklearn"], "distance": ["torch"]}.get(method.partition(":")[0], [])
        for module in needs:
            pytest.importorskip(module, reason=f"needs {module}, from an extra")
        if method + again not in models:
            files = (parallel / f"train.{kind}" for kind in ("src", "tgt", "align"))
            models[method + again] = reorder.train_preorderer(*files, folder / str(len(models)), method, classes=8)
        return models[method + again]

    return trained
