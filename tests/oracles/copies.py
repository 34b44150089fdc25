"""Where a story's copies live: in memory, or as offline replicas of a document on a server."""

import shutil
import tempfile
import uuid
from pathlib import Path

import baseline


class Branches:
    """Copies in memory."""

    def __init__(self, base, names):
        self.docs = {name: base.copy() for name in names}

    def sync(self, winner, loser, only=None):
        return baseline.sync(self.docs[winner], self.docs[loser], only=only)

    def transfer(self, source, target, only=None):
        return baseline.transfer(self.docs[source], self.docs[target], only=only)

    def close(self):
        pass


class Replicas:
    """Replicas in files, which are offline except while they arrive."""

    def __init__(self, server, base, names):
        self._url, self._token = f"{server.origin}/d/{uuid.uuid4().hex}", server.token
        self._folder = Path(tempfile.mkdtemp(prefix="replicas"))
        self.docs = {}
        base.copy(self._folder / names[0]).close()
        for name in names:
            self._connect(name, create=True)

    def arrive(self, name):
        """Sends the replica's changes, and takes in those of the replicas that came before."""
        self.docs[name].close()
        self._connect(name)

    def close(self):
        for doc in self.docs.values():
            doc.close()
        shutil.rmtree(self._folder)

    def _connect(self, name, create=False):
        path = self._folder / name
        with baseline.connect_blocking(self._url, path, self._token, create=create) as replica:
            replica.synced(timeout=30)
        self.docs[name] = baseline.open(path)
