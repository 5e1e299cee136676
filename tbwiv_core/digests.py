"""Ids that are digests of a request, so that the same one is never computed twice."""

import hashlib
import json


def digest_of(request: object) -> str:
    return hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()[:12]
