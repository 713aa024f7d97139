"""The process for a run that was asked for: `python -m ergatic.service.recalibrate WORKSPACE [DASK]`.

It is a Prefect flow where PREFECT_API_URL leads to a server, and is done without Prefect where that fails.
"""

import signal
import sys

from ergatic.errors import InputError
from ergatic.flows.hosting import environment
from ergatic.flows.pipeline import run_workspace
from ergatic.processes import parent


def main(workspace: str, dask: str | None = None) -> None:
    tell = parent.teller()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    for direct in (False, True) if environment.named_server() or dask else (True,):
        try:
            result = run_workspace(
                workspace,
                direct=direct,
                if_changed=True,
                dask=None if direct else dask,
                progress=lambda step: tell({"step": step}),
            )
        except (InputError, OSError) as error:
            print(error, file=sys.stderr, flush=True)
            tell({"fault": str(error)})
        else:
            tell({"fault": None, "status": result["status"]})
            return


if __name__ == "__main__":
    main(*sys.argv[1:])
