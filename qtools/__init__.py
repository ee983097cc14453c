"""Describe a queue once, then ask theory, simulation and data the same questions."""

from importlib import import_module
from typing import Any

# Each name loads its module when first used, so `import qtools` stays quick and light.
_MODULES = {
    "distributions": (
        "Deterministic Discrete Empirical Exponential Gamma Geometric HyperExponential "
        "LogNormal Pareto Uniform Weibull"
    ),
    "system": "Queue",
    "theory.renewal": "equilibrium length_biased renewal_function",
    "theory.birth_death": "Balking BirthDeath MMcK",
    "theory.erlang": "MM1 MMc erlang_b erlang_c staff",
    "theory.general": "GM1 MGInf MMInf sakasegawa",
    "theory.mg1": "MG1 MXG1",
    "theory.model": "UnstableQueueError",
    "paths.estimates": "Estimate ShortRunWarning estimate",
    "paths.logs.findings": "LogWarning",
    "paths.logs.reading": "read_log",
    "paths.replication": "replicate",
    "paths.simulation": "replay simulate",
    "paths.trace": "Trace",
    "fitting.checks": "check_log",
    "fitting.models": "FitError fit",
    "views.canvas": "figure",
    "views.explore": "explore",
    "views.tables": "compare table",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
_SUBMODULES = {"datasets": "datasets", "plot": "views.plots"}

__all__ = sorted([*_HOMES, *_SUBMODULES])


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"qtools.{_SUBMODULES[name]}")
    if name in _HOMES:
        return getattr(import_module(f"qtools.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'qtools' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
