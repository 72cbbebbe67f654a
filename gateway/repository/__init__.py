"""A stand-alone repository that serves records from memory by SQI, SRU or OAI-PMH.

`lodegate repository`, the demo and the tests use it. Like a real target, it refuses queries beyond its stated
abilities. Start at `kind` for the options, and at `serving` to run one.
"""

from gateway.repository.kind import RepositoryError, RepositoryKind
from gateway.repository.serving import mount_repository, running_repository

__all__ = ["RepositoryError", "RepositoryKind", "mount_repository", "running_repository"]
