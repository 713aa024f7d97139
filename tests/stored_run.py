"""Write a run in today's format: `python -m tests.stored_run tests/stored/format-N`.

Do it once for each new format. The runs of released formats stay as they are, to show that they still open.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from ergatic.flows.pipeline import run_workspace
from tests import small_workspace as small

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        workspace = small.make(Path(scratch))
        small.edit(workspace, "budget: 30000", "budget: 1000")
        run_workspace(workspace, direct=True)
        small.edit(workspace, "budget: 1000", "budget: 30000")
        shutil.copytree(run_workspace(workspace, direct=True)["folder"], sys.argv[1], copy_function=shutil.copyfile)
