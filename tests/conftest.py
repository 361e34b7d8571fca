import contextlib
import logging
import os
import random
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import reorder
from reorder.batch import execution
from reorder.batch.actors import Reducer, Worker
from reorder.errors import RunError
from reorder.lm.saving import save
from reorder.lm.training import train
from tests import toy

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs everything, so a skip there is a test that has silently stopped running."""
    report = yield
    if report.skipped and os.environ.get("REORDER_NO_SKIPS") and "../shared" not in str(report.longrepr):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session", autouse=True)
def _own_environment(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("REORDER_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_ACCESS_KEY_ID", "testing")
        patch.setenv("AWS_SECRET_ACCESS_KEY", "testing")
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        patch.delenv("RAY_ADDRESS", raising=False)
        patch.delenv("REORDER_RETRY_SECONDS", raising=False)
        yield


@pytest.fixture(scope="session")
def shared():
    path = Path(__file__).parents[2] / "shared"
    if not (path / "data").is_dir():
        pytest.skip("needs the public data in ../shared")
    return path


@pytest.fixture(scope="session")
def model_files(tmp_path_factory):
    """A probing model of each order, trained on the toy language."""
    folder = tmp_path_factory.mktemp("models")
    corpus = [sentence.split() for sentence in toy.sentences(600, seed=0)]
    logging.disable(logging.WARNING)
    for order in range(2, 7):
        save(train(corpus, order), folder / f"{order}.klm")
    logging.disable(logging.NOTSET)
    return {order: folder / f"{order}.klm" for order in range(2, 7)}


@pytest.fixture(scope="session")
def lm(model_files):
    return model_files[3]


@pytest.fixture(scope="session", params=["compiled", "binding"])
def models(request, model_files):
    """The models by order, read through each of the two routes in turn."""
    loaded = {order: reorder.load_model(path) for order, path in model_files.items()}
    for model in loaded.values():
        assert model.tables is not None
        if request.param == "binding":
            model.tables = None
    return loaded


@pytest.fixture(scope="session")
def tiny_neural(tmp_path_factory):
    """A folder with an untrained GPT-2 of a few thousand weights, which reads letters."""
    torch = pytest.importorskip("torch", reason="needs PyTorch, from the extra `neural`")
    transformers = pytest.importorskip("transformers", reason="needs the extra `neural`")
    from tokenizers import Tokenizer, models, pre_tokenizers

    folder = tmp_path_factory.mktemp("neural")
    letters = ["<e>", *sorted(pre_tokenizers.ByteLevel.alphabet())]
    tokenizer = Tokenizer(models.BPE({letter: at for at, letter in enumerate(letters)}, []))
    tokenizer.pre_tokenizer = pre_tokenizers.ByteLevel(add_prefix_space=False)
    transformers.PreTrainedTokenizerFast(tokenizer_object=tokenizer, bos_token="<e>", eos_token="<e>").save_pretrained(
        folder
    )
    torch.manual_seed(1)
    torch.set_num_threads(1)
    config = transformers.GPT2Config(vocab_size=len(letters), n_embd=16, n_layer=1, n_head=2, initializer_range=0.5)
    transformers.GPT2LMHeadModel(config).save_pretrained(folder)
    return folder


@pytest.fixture(scope="session")
def distilgpt2(tiny_neural):
    """Its name."""
    from reorder.neural.hub import is_cached

    if not is_cached("distilbert/distilgpt2", None):
        pytest.skip("needs distilgpt2 in the Hugging Face cache: `hf download distilbert/distilgpt2`")
    return "distilbert/distilgpt2"


@pytest.fixture
def computed(monkeypatch):
    """Runs sweeps with the real worker and reducer in this process, and lists the shards that were computed."""
    shards = []

    def launch(job, plan, options, watcher):
        worker = Worker()
        failure = worker.open(job)
        for shard in plan.shards:
            if not failure and shard.name not in plan.finished:
                shards.append(shard)
                failure = worker.run(shard)
        if failure := failure or Reducer(job).finish(plan):
            raise RunError(failure.message)

    monkeypatch.setattr(execution, "launch", launch)
    monkeypatch.setattr("reorder.cli.sweep.starting_early", contextlib.nullcontext)
    return shards


@pytest.fixture(scope="session")
def parallel(tmp_path_factory):
    """A folder with train and test .src, .tgt and .align. The target has no word for `a`."""
    folder = tmp_path_factory.mktemp("parallel")
    for part, count, seed in (("train", 500, 41), ("test", 100, 42)):
        sources = toy.sentences(count, seed)
        random.Random(seed).shuffle(sources)
        orders = [[at for at in toy.translated(line.split()) if line.split()[at] != "a"] for line in sources]
        targets = [
            " ".join(f"{line.split()[at]}o" for at in order) for line, order in zip(sources, orders, strict=True)
        ]
        links = [" ".join(f"{at}-{place}" for place, at in enumerate(order)) for order in orders]
        for kind, lines in (("src", sources), ("tgt", targets), ("align", links)):
            (folder / f"{part}.{kind}").write_text("\n".join(lines) + "\n")
    return folder
