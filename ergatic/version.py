"""Apart from the package's own module, so that any layer can import it."""

__version__ = "0.2.0"
__all__ = ["__version__"]
