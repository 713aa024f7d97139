"""Moved to `ergatic.config.calc.calculations`."""

from ergatic.config.calc.calculations import Calculation, calculate, parse_calculations, titles

__all__ = ["Calculation", "calculate", "parse_calculations", "titles"]
