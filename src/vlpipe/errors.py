"""The failures that users can mend. The command line prints them without a traceback."""

from typing import Self

OUT_OF_MEMORY = (
    "this ran out of memory. `vlpipe check` says what each solver needs. Give it more, or make "
    "the scenario smaller."
)


class VlpipeError(Exception):
    """A failure whose message says what is wrong and how to mend it."""

    def at(self, place: object) -> Self:
        """The same failure, said to lie in this file or under this key."""
        self.args = (f"{place}: {self}",)
        return self


class ScenarioError(VlpipeError, ValueError):
    """A scenario is invalid, or asks of a solver what it cannot do."""


class SolverError(VlpipeError, RuntimeError):
    """A run cannot go on."""


class RangeError(ScenarioError):
    """Interventions take a parameter out of its range."""


class TooLargeError(ScenarioError, SolverError):
    """A job passes a limit of this machine or of the workflow. The model is not at fault."""


class ResultError(VlpipeError):
    """A result file cannot be written, read or used."""


class LoadOverflowError(SolverError):
    """Loads grew past what a float holds."""

    def __init__(self, time: float, node: str) -> None:
        super().__init__(
            f"the load overflowed in node {node!r} by t = {time:g}: growth outweighs decay, "
            "so loads have no bound. End the run earlier (time.end), or lower contact.rate, "
            "contact.transmission or a stage's factor."
        )


class ScenarioWarning(UserWarning):
    """A scenario is valid, but may not say what was meant."""


class FitWarning(UserWarning):
    """A fit is done, but not all of it can be trusted."""


class GridWarning(UserWarning):
    """The kinetic solver's grid is too coarse for the scenario."""


class FewParticlesWarning(ScenarioWarning):
    """A seeded node has too few particles to stand for its infection."""
