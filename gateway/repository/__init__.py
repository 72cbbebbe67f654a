"""A repository held in memory, served through the gateway's own doors. It runs only what it claims to."""

from gateway.repository.kind import RepositoryError, RepositoryKind
from gateway.repository.serving import mount_repository, running_repository

__all__ = ["RepositoryError", "RepositoryKind", "mount_repository", "running_repository"]
