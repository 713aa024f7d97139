"""The process for a run that was asked for: `python -m ergatic.service.recalibrate WORKSPACE`.

It is a Prefect flow where PREFECT_API_URL leads to a server, and is done without Prefect where that fails.
"""

import json
import os
import signal
import sys
from contextlib import suppress
from typing import Any

from ergatic.errors import InputError
from ergatic.flows.hosting import environment
from ergatic.flows.pipeline import run_workspace
from ergatic.processes import children


def main() -> None:
    channel = children.channel_to_parent()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())

    def tell(**news: Any) -> None:
        with suppress(OSError):
            os.write(channel.fileno(), json.dumps(news).encode() + b"\n")

    for direct in (False, True) if environment.named_server() else (True,):
        try:
            result = run_workspace(sys.argv[1], direct=direct, if_changed=True, progress=lambda step: tell(step=step))
        except (InputError, OSError) as error:
            tell(fault=str(error))
        else:
            tell(fault=None, status=result["status"])
            return


if __name__ == "__main__":
    main()
