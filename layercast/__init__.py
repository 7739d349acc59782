"""What the roles share: problems and plans, scenarios, radio, decoders and wire formats."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from layercast.errors import InputError
    from layercast.model.plan import Plan
    from layercast.model.problem import Layer, Problem
    from layercast.model.view import View

__all__ = ["InputError", "Layer", "Plan", "Problem", "View"]

_MODULES = {
    "InputError": "errors",
    "Layer": "model.problem",
    "Plan": "model.plan",
    "Problem": "model.problem",
    "View": "model.view",
}


def __getattr__(name: str) -> object:
    # Imported on first use, so that `layercast --help` does not wait for NumPy.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
