"""The running service. It takes a query at a door, asks the repositories, and answers with one list.

Start at `gateway.search.pipeline` for the way of a search, or at `gateway.app` for how a process is put
together. docs/internals/architecture.md has the layers.
"""

import sys

from gateway.released.finder import ReleasedNames

sys.meta_path.insert(0, ReleasedNames())
