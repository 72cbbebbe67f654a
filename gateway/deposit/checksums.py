"""The checksums that HTTP headers state for a file."""

import base64
import re
from collections.abc import Mapping

from gateway.deposit.folder import Blob
from gateway.model.deposit_refusals import Cause, DepositRefused

# Matches both `Digest: SHA-256=…` (RFC 3230) and `Repr-Digest: sha-256=:…:` (RFC 9530).
_DIGEST = re.compile(r"(?<![\w-])(md5|sha-256)=:?([A-Za-z0-9+/=]+)", re.IGNORECASE)


def verify_checksums(blob: Blob, headers: Mapping[str, str]) -> None:
    """SWORD spells a checksum in hexadecimal and HTTP in base64, so either is taken."""
    stated = _DIGEST.findall(
        ",".join(headers.get(name, "") for name in ("Digest", "Repr-Digest", "Content-Digest"))
    )
    if md5 := headers.get("Content-MD5", "").strip():
        stated.append(("MD5", md5))
    for algorithm, value in stated:
        actual = blob.md5 if algorithm.lower() == "md5" else blob.sha256
        if value.lower() != actual and value != _in_base64(actual):
            message = f"the {algorithm.upper()} checksum of what arrived is {actual}, not {value[:100]!a}"
            raise DepositRefused(Cause.BAD_CHECKSUM, message)


def repr_digest(sha256: str) -> str:
    """The `Repr-Digest` header for a SHA-256 given in hexadecimal."""
    return f"sha-256=:{_in_base64(sha256)}:"


def _in_base64(hexadecimal: str) -> str:
    return base64.b64encode(bytes.fromhex(hexadecimal)).decode()
