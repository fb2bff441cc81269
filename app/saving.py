"""Write a circuit back to a script."""

from __future__ import annotations

from pathlib import Path

from dssflow.dssparse.inputs.files import StrPath
from dssflow.session import Session


class SaveMethods(Session):
    def save(self, path: StrPath) -> Path:
        """Write the circuit as it stands, as one plain OpenDSS script, and return that file.

        `path` is a file whose name ends in .dss, or else a folder, which gets a Master.dss.
        """
        from dssflow.dssparse.saving.script import MASTER_FILE, circuit_script

        file = Path(path).absolute()
        if file.suffix.lower() != ".dss":
            file /= MASTER_FILE
        with self._acting() as interpreter:
            return interpreter.workspace.write_text(file, circuit_script(interpreter))
