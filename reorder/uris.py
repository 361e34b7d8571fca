"""Takes a URI apart, whatever characters its password has, and takes secrets out of text that will be shown."""

import re
from typing import NamedTuple
from urllib.parse import quote, unquote, unquote_to_bytes

from reorder.errors import InputError

_SCHEME = r"[a-z][a-z0-9+.-]{1,30}"
_URI = re.compile(rf"{_SCHEME}://", re.IGNORECASE)
_BUCKET_SCHEMES = ("s3", "gs", "gcs")
_ONE_SLASH = re.compile(r"(s3|gc?s|hdfs|viewfs|abfss?):/(?!/)", re.IGNORECASE)  # As pathlib leaves a URI.
# A colon before the first slash begins a password, which lasts to the last @. Hadoop has a port there instead.
_CREDENTIALS = re.compile(
    rf"(?!(?:hdfs|viewfs)://[^/:]*:\d+/)(?<![a-z0-9])({_SCHEME}://?)([^/:?\s]*):(.*)@", re.IGNORECASE | re.DOTALL
)
_QUERY = re.compile(rf"({_SCHEME}://?[^\s?]*)\?(\S*[^\s'\".,:)\]])", re.IGNORECASE)
# Any other option may be a secret, as the parts of an Azure signature are.
_PUBLIC_OPTION = re.compile(
    r"(region|scheme|endpoint_override|allow_\w+|tls_\w+|enable_tls|smart_defaults|retry_limit_seconds|project_id"
    r"|location|credential_kind|user|replication|buffer_size|default_block_size)=[^@]*"
)


class Uri(NamedTuple):
    root: str  # The scheme and the authority, with any credentials escaped.
    path: str
    query: str


def is_uri(text: str) -> bool:
    return bool(_URI.match(text) or _ONE_SLASH.match(text))


def split_uri(text: str) -> Uri:
    """A password may be escaped or not, since an AWS secret often has a slash."""
    shown = without_secrets(text)
    if _ONE_SLASH.match(text):
        raise InputError(f"{shown}: a URI has two slashes after its colon. Give it as a string, not a pathlib.Path.")
    scheme, _, rest = text.partition("://")
    scheme, credentials = scheme.lower(), ""
    if found := _CREDENTIALS.match(text):
        user, password = found[2], found[3]
        if re.search(r"@.*[/?]", password, re.DOTALL):
            raise InputError(
                f"{shown}: the URI has more than one @, so the password's end is unclear. "
                "Write %40 for each but the one that follows the password."
            )
        credentials, rest = f"{_escaped(user)}:{_escaped(password)}@", text[found.end() :]
    rest, _, query = rest.partition("?")
    host, slash, path = rest.partition("/")
    if scheme in _BUCKET_SCHEMES and ":" in host:  # Not shown, since it may be a password whose @ is missing.
        raise InputError(
            f"A URI that begins {scheme}:// has a colon in its bucket's name. Put an @ between a password and the "
            "bucket, and name a server with ?endpoint_override=HOST:PORT at the end."
        )
    return Uri(f"{scheme}://{credentials}{host}", unquote(slash + path), query)


def _escaped(text: str) -> str:
    return quote(unquote_to_bytes(text), safe="")


def without_secrets(text: str) -> str:
    """For one URI, or text around one. Between two URIs with passwords, all is lost: either may hold anything."""
    return _QUERY.sub(lambda found: found[1] + public_query(found[2]), _CREDENTIALS.sub(r"\1", text))


def holds_secret(text: str) -> bool:
    return without_secrets(text) != text


def public_query(query: str) -> str:
    """The options that hold no secret, with their question mark."""
    public = [option for option in query.split("&") if _PUBLIC_OPTION.fullmatch(unquote(option))]
    return f"?{'&'.join(public)}" if public else ""


def shown_value(value: object) -> str:
    """The start of a value that is being refused."""
    return without_secrets(repr(value))[:60]
