"""A URI's secrets reach the store, and nothing else. `test_every_path` checks each option's messages and records."""

import traceback
from pathlib import Path
from urllib.parse import quote, unquote

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import reorder
from reorder.errors import InputError
from reorder.storage.locations import Location
from reorder.uris import split_uri, without_secrets
from tests.commands import cli
from tests.storage.servers import PASSWORD, USER, only_on

OPTIONS = "?region=us-east-1&endpoint_override=127.0.0.1:9"
URI = f"s3://key:{PASSWORD}@bucket/a{OPTIONS}"


def refusal(call):
    """The error as a traceback would give it, with those that led to it, but for the lines of source."""
    with pytest.raises(InputError) as caught:
        call()
    return "".join(traceback.format_exception(caught.value, limit=0))


@settings(max_examples=300)
@given(st.text(st.sampled_from("/@:?#%&=+ \n\\'\"[]1aé")))
@example("8020/a")
def test_any_password_is_hidden_and_is_either_used_as_it_is_or_refused(password):
    uri = f"s3://key:{password}@bucket/a b{OPTIONS}"
    assert without_secrets(f"see s3://key:{password}@bucket/a{OPTIONS}.") == f"see s3://bucket/a{OPTIONS}."
    if {"/", "?"} & set(password.partition("@")[2]):
        with pytest.raises(InputError, match=r"^s3://bucket/a b\S*: the URI has more than one @"):
            Location.of(uri)
    elif "%" not in password:
        assert unquote(split_uri(uri).root) == f"s3://key:{password}@bucket"
    assert unquote(split_uri(f"s3://key:{quote(password, safe='')}@bucket").root) == f"s3://key:{password}@bucket"


def test_a_location_s_names():
    location = Location.of(f"s3://key:{PASSWORD}@bucket/a b.txt{OPTIONS}")
    assert (str(location), location.uri) == ("s3://bucket/a b.txt", f"s3://bucket/a%20b.txt{OPTIONS}")
    assert "hush" not in repr(location)
    assert Location.of(location.secret_uri) == location


@pytest.mark.parametrize(
    ("uri", "root", "path"),
    [
        ("hdfs://host:8020/a@b", "hdfs://host:8020", "/a@b"),
        ("gs://anonymous@bucket/a:b@c", "gs://anonymous@bucket", "/a:b@c"),
        ("s3://bucket/a:b@c", "s3://bucket", "/a:b@c"),
        ("S3://key:a%2Fb@bucket/c%40d", "s3://key:a%2Fb@bucket", "/c@d"),
    ],
)
def test_what_is_no_password_is_left_alone(uri, root, path):
    assert split_uri(uri) == (root, path, "")


@only_on("seaweedfs")
@pytest.mark.parametrize("password", [PASSWORD, quote(PASSWORD, safe="")], ids=["raw", "escaped"])
def test_a_server_that_checks_signatures_takes_the_password(bucket, password):
    bucket.put("file", b"content")
    assert Location.of(bucket.uri("file", f"{USER}:{password}@")).read() == b"content"


@pytest.mark.parametrize(
    "given",
    [
        f"https://key:{PASSWORD}@host/a",
        "ftp://key:21/hush@host/a",
        f"s3://key:hush@hush/hush@bucket/a{OPTIONS}",
        "s3://key:hush/bucket/a",
        f"s3://bucket/a{OPTIONS}&secret_key=hush",
        "nothing://host/a?sig=hush",
        f"s3://key:hush@a bucket/a{OPTIONS}",
        f"s3://key:hush\udcff@bucket/a{OPTIONS}",
        f"s3://key:hush\0@bucket/a{OPTIONS}",
        " s3://key:hush/hush@bucket/a?region=us-east-1&other=1",
        Path(URI),
        URI.encode(),
        [URI],
    ],
    ids=range(13),
)
def test_a_uri_that_cannot_be_used(given):
    assert "hush" not in refusal(lambda: reorder.load_model(given))


@pytest.mark.parametrize(
    "options",
    [{"workers": URI}, {"solver": f"rerank:model={URI}"}, {"solver": URI}, {"address": f"ray://key:{PASSWORD}@host:1"}],
    ids=range(4),
)
def test_a_uri_in_another_option(options, lm, tmp_path):
    (tmp_path / "a.txt").write_text("the cat sees a dog\n")
    assert "hush" not in refusal(lambda: reorder.run_sweep(tmp_path / "a.txt", lm, tmp_path / "run", **options))


@pytest.mark.parametrize("line", ["out: [{}]", "{}: 1", "out: {}: x", "out: !{} x", "out: *{}", "{0}: 1\n{0}: 2"])
def test_a_uri_in_a_faulty_job_file(line, tmp_path):
    (tmp_path / "job.yaml").write_text("inputs: a\nlm: b\n" + line.format("s3://key:hush/hush@bucket/a"))
    assert "hush" not in refusal(lambda: reorder.run_sweep(job=tmp_path / "job.yaml"))


@pytest.mark.parametrize(
    "words",
    [
        [],
        ["lm", "info", "a"],
        ["report", "a", "--format"],
        ["lm", "train", "--out=a", "a", "--prune"],
    ],
    ids=" ".join,
)
def test_a_uri_in_the_wrong_place_on_the_command_line(words):
    errors = cli(*words, URI, status=2).stderr
    assert "s3://bucket/a" in errors
    assert "hush" not in errors
