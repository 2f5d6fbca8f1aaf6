"""Access to the files of one segment. The library finds the segments, and joins their records."""

import json
import time
from pathlib import Path
from typing import Any

import h5py

from ._errors import RunError


class Segment:
    """The folder of one start's files."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._stamp = self._present_stamp()

    def _present_stamp(self) -> int | None:
        """When the segment began, which is when it wrote `version.txt`."""
        path = self.folder / "version.txt"
        return path.stat().st_mtime_ns if path.exists() else None

    def path(self, name: str) -> Path:
        """The path of one of its files. Reading is put off, and by then another run may have taken the folder."""
        if self._present_stamp() != self._stamp:
            raise RunError(f"the run in {self.folder} has been replaced or removed since it was loaded: load it again")
        return self.folder / name

    def hdf5(self, name: str) -> h5py.File:
        """One of its HDF5 files, open for reading."""
        path = self.path(name)
        try:
            return h5py.File(path, "r", locking=False)
        except OSError:
            # A file that gains an iteration just as it is opened seems to be truncated.
            time.sleep(0.05)
        try:
            # HDF5 also refuses if this process has the file open already, with a lock.
            return h5py.File(path, "r")
        except OSError as cause:
            raise RunError(f"cannot read {path}: {cause}") from None

    def status(self) -> dict[str, Any]:
        """Its status, or nothing if it was killed before it had one."""
        try:
            return dict(json.loads(self.path("status.json").read_text(encoding="utf-8")))
        except (OSError, ValueError):
            return {}
