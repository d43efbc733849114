"""Call `pm.sample` for round after round.

`pm.sample` takes no compiled model, and after Ctrl-C it goes on to its next chain. So for the
length of a round, and for this thread alone, the few functions concerned are wrapped. One that
a release of PyMC lacks is left alone.
"""

import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from ._interrupts import Interrupts


def is_model(source: Any) -> bool:
    """Whether `source` is a PyMC model. Whoever has one has imported PyMC."""
    return "pymc" in sys.modules and isinstance(source, sys.modules["pymc"].Model)


class ModelSampler:
    """A function from a number of draws and a seed to a trace, which compiles only once."""

    def __init__(self, model: Any, arguments: Mapping[str, Any], interrupts: Interrupts) -> None:
        if arguments.get("return_inferencedata") is False or "trace" in arguments:
            raise ValueError(
                "sample_until pools rounds itself. Leave out return_inferencedata and trace."
            )
        self._model, self._interrupts = model, interrupts
        # Each round alone would be judged too short; the pooled draws are checked instead.
        self._arguments = {"compute_convergence_checks": False, **arguments}
        if callback := arguments.get("callback"):
            self._arguments["callback"] = interrupts.noticing(callback)
        self._compiled: dict[str, Any] = {}

    def __call__(self, draws: int, seed: int) -> Any:
        import pymc

        mcmc = import_module("pymc.sampling.mcmc")
        compilers = [(mcmc, "init_nuts"), (mcmc, "instantiate_steppers")]
        if self._arguments.get("nuts_sampler") in (None, "nutpie") and find_spec("nutpie"):
            compilers.append((import_module("nutpie"), "compile_pymc_model"))
        with ExitStack() as wrapped:
            for module, name in compilers:
                wrapped.enter_context(_wrapping(module, name, partial(self._once, name)))
            wrapped.enter_context(_wrapping(mcmc, "_sample", self._one_chain))
            given = _copied(self._arguments)
            return pymc.sample(draws, model=self._model, random_seed=seed, **given)

    def _once(
        self, name: str, function: Callable[..., Any], /, *arguments: Any, **named: Any
    ) -> Any:
        if name not in self._compiled:
            self._compiled[name] = function(*arguments, **named)
        return self._compiled[name]

    def _one_chain(self, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> None:
        if self._interrupts.seen:
            # Closing cuts the chain's storage down to the draws that it has.
            named["trace"].close()
        else:
            function(*arguments, **named)
            self._interrupts.seen |= len(named["trace"]) < named["draws"]


@contextmanager
def _wrapping(module: Any, name: str, wrapper: Callable[..., Any]) -> Iterator[None]:
    if (original := getattr(module, name, None)) is None:
        yield
        return
    owners = [threading.get_ident()]

    def call(*arguments: Any, **named: Any) -> Any:
        own = threading.get_ident() in owners
        return wrapper(original, *arguments, **named) if own else original(*arguments, **named)

    setattr(module, name, call)
    try:
        yield
    finally:
        # If another thread has wrapped this wrapper meanwhile, it stays but does nothing.
        owners.clear()
        if getattr(module, name) is call:
            setattr(module, name, original)


def _copied(value: Any) -> Any:
    """Copy nested dicts and lists, which PyMC changes in place."""
    if type(value) is dict:
        return {name: _copied(each) for name, each in value.items()}
    return [_copied(each) for each in value] if type(value) is list else value
