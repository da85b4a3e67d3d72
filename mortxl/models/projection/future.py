"""What a projection is asked for: how far, how many paths, and which risks."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mortxl.base.arrays import Floats, Ints

_MOST_NORMALS_KEPT = 3_500_000


@dataclass(frozen=True)
class Sharing:
    """A population's place in a group whose simulated paths share shocks."""

    mix: tuple[float, ...] = (1.0,)
    """Its weights on the group's independent shocks. Their squares sum to 1."""
    position: int = 0
    group: object | None = None
    """An object that identifies the group, and is the same for every member."""


ALONE = Sharing()


@dataclass(frozen=True)
class Future:
    """A request for a projection. With no `seed`, it asks for the one central path."""

    horizon: int
    paths: int = 1
    seed: np.random.SeedSequence | None = None
    process: bool = False
    drift: bool = False
    mix: tuple[float, ...] = ALONE.mix

    @property
    def central(self) -> bool:
        """Whether this is the best estimate, as against simulated paths."""
        return self.seed is None

    def shocks(self, width: int, steps: int) -> Floats:
        """Standard normal innovations, (paths, width, steps); zero without process risk."""
        return self._normal(self.process, width, steps)

    def shocks_by_step(self, width: int, steps: int) -> Iterator[Floats]:
        """Yield the same shocks as `shocks` with process risk, as (paths, width) for each step. This is quicker for
        many.
        """
        assert self.seed is not None
        (stream,) = self.seed.spawn(1)
        random = np.random.default_rng(stream)
        others = self._other_streams(random)
        if steps * self.paths * width > _MOST_NORMALS_KEPT:
            return (self._mixed(random.standard_normal((self.paths, width)), others) for _ in range(steps))
        shared = _latest_normals(stream.entropy, stream.spawn_key, (steps, self.paths, width))
        return (self._mixed(normals, others) for normals in shared)

    def drift_errors(self, width: int) -> Floats:
        """Standard normal errors in the drifts, (paths, width, 1); zero without drift risk."""
        return self._normal(self.drift, width, 1)

    def choices(self, chances: Floats) -> Ints:
        """Draw one of several alternatives for each path, with the probabilities `chances`."""
        random = np.random.default_rng(self._next_stream())
        return random.choice(len(chances), self.paths, p=chances)

    def _normal(self, wanted: bool, width: int, steps: int) -> Floats:
        # Each request has a stream of its own, filled a step at a time, so that neither a longer
        # horizon nor switching off another risk changes the numbers already drawn.
        stream = self._next_stream()
        shape = (steps, self.paths, width)
        if not wanted:
            return np.zeros(shape).transpose(1, 2, 0)
        random = np.random.default_rng(stream)
        return self._mixed(random.standard_normal(shape), self._other_streams(random)).transpose(1, 2, 0)

    def _other_streams(self, first: np.random.Generator) -> list[np.random.Generator]:
        """Return a random stream for each weight of the mix after the first."""
        return first.spawn(len(self.mix) - 1)

    def _mixed(self, normals: Floats, others: list[np.random.Generator]) -> Floats:
        if self.mix == ALONE.mix:
            return normals
        mixed = self.mix[0] * normals
        for weight, other in zip(self.mix[1:], others, strict=True):
            mixed += weight * other.standard_normal(normals.shape)
        return mixed

    def _next_stream(self) -> np.random.SeedSequence | int:
        if self.seed is None:
            return 0
        return self.seed.spawn(1)[0]


@lru_cache(maxsize=1)
def _latest_normals(entropy: int, spawn_key: tuple[int, ...], shape: tuple[int, ...]) -> Floats:
    """Draw standard normals and cache them, since every population of a group starts from the same draws."""
    normals = np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=spawn_key)).standard_normal(shape)
    normals.flags.writeable = False
    return normals
