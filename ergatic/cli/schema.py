"""`ergatic schema`: the JSON Schema of a study."""

import argparse

from ergatic.cli import terminal
from ergatic.config.json_schema import study_schema


def arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(args: argparse.Namespace) -> int:
    terminal.print_json(study_schema())
    return terminal.DONE
