"""Connects to the store that a URI names, with pyarrow's clients set to leave the waiting to `retries`."""

import functools
from typing import NamedTuple
from urllib.parse import parse_qs

from pyarrow import fs

from reorder.storage.retries import retrying
from reorder.uris import without_secrets

_S3_CONNECT_SECONDS, _S3_STALL_SECONDS = 10, 30  # The client's own 1 s and 3 s are too short for a busy store.
_GCS_RETRY_SECONDS = 5  # Its own limit is 15 minutes, in silence.
# A URI's options that S3FileSystem's constructor has too. With any other, the client stays as the URI made it.
_S3_ARGUMENTS = {
    *("region", "scheme", "endpoint_override", "tls_ca_file_path"),
    *("allow_bucket_creation", "allow_bucket_deletion", "allow_delayed_open"),
}


class Store(NamedTuple):
    system: fs.FileSystem
    # On S3 this writes a small file in one request, not three. A large one could be published in part after an error.
    for_small_files: fs.FileSystem
    prefix: str  # Of its paths: on an object store, the bucket.


@functools.cache
def connect(root: str, query: str) -> Store:
    if not root:
        return Store(fs.LocalFileSystem(), fs.LocalFileSystem(), "")
    options = parse_qs(query).keys()
    if root.startswith(("gs://", "gcs://")) and "retry_limit_seconds" not in options:
        query = f"{query}&retry_limit_seconds={_GCS_RETRY_SECONDS}".lstrip("&")
    uri = f"{root}/?{query}" if query else f"{root}/"
    # Without a region, this asks S3 for the bucket's.
    system, prefix = retrying(lambda: fs.FileSystem.from_uri(uri), without_secrets(root))
    if system.type_name == "s3" and options <= _S3_ARGUMENTS:
        return Store(_s3_client(system, opens_late=False), _s3_client(system, opens_late=True), prefix.rstrip("/"))
    return Store(system, system, prefix.rstrip("/"))


def _s3_client(from_uri: fs.FileSystem, opens_late: bool) -> fs.FileSystem:
    """The same client, but for its retries: one from a URI repeats a failed request every 0.2 s, for 6 s."""
    (arguments,) = from_uri.__reduce__()[1]
    arguments |= {
        "retry_strategy": fs.AwsStandardS3RetryStrategy(max_attempts=1),
        "connect_timeout": _S3_CONNECT_SECONDS,
        "request_timeout": _S3_STALL_SECONDS,
    }
    if "allow_delayed_open" in arguments:  # An older pyarrow lacks it.
        arguments["allow_delayed_open"] = opens_late
    return fs.S3FileSystem(**arguments)
