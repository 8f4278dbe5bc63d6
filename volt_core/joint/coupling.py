"""Random numbers that are correlated across series, and distributed as before within each one."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.fft import dst, idct

from volt_core.joint.common_factor import strengthen
from volt_core.joint.dependence import Dependence, nearest_valid
from volt_core.simulation.device import Device
from volt_core.simulation.keyed import standard_normals
from volt_core.simulation.sampling import Sampler


@dataclass(frozen=True)
class Jumps:
    """News at events, which has `correlation` between series whose events fall in one step.

    `shares` is (steps, series), to the end of the horizon: the part of the variance that is news.
    """

    shares: np.ndarray
    correlation: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Coupling:
    """How the draws of several series are related. Matrices are correlations.

    Attributes:
        near: Of what is otherwise each series' own, as in `twins`.
        shared_tails: The share of a mixing score's variance that all series share.
        strength: Scales the common factor at each step after the origin.
        jumps: The news at events, if there are any ahead.
    """

    moves: Dependence
    volatility: np.ndarray
    near: np.ndarray
    shared_tails: float = 1.0
    strength: np.ndarray | None = None
    jumps: Jumps | None = None

    def before_origin(self, series: np.ndarray, steps: int) -> "Coupling":
        """That of some of the series, over the steps that they are behind."""
        pairs = np.ix_(series, series)
        jumps = self.jumps and Jumps(
            self.jumps.shares[:steps, series], self.jumps.correlation[pairs]
        )
        return replace(
            self,
            moves=replace(self.moves, bands=[band[pairs] for band in self.moves.bands], late=None),
            volatility=self.volatility[pairs],
            near=self.near[pairs],
            strength=None,
            jumps=jumps,
        )


def coupled_samplers(
    coupling: Coupling, behind: Sequence[int], sampler: Sampler
) -> Iterator[Sampler]:
    """One for each series. Those that are `behind` start that many steps before the origin."""
    late, longest = np.flatnonzero(behind), max(behind)
    ahead = _SharedNoise(coupling, sampler)
    lead_in = _SharedNoise(coupling.before_origin(late, longest), replace(sampler, horizon=longest))
    for series, steps in enumerate(behind):
        spans = [(lead_in, int(late.searchsorted(series)))] if steps else []
        # A series that chose among its draws would lose their tie to the others'.
        own = replace(sampler, horizon=sampler.horizon + steps, balance=False)
        yield _CoupledSampler(**vars(own), spans=[*spans, (ahead, series)])


def race(weights: np.ndarray, waits: np.ndarray) -> np.ndarray:
    """A candidate for each row of standard exponential `waits`. Like weights make like choices."""
    return (weights / waits).argmax(axis=1)


class _SharedNoise:
    """The first series to ask makes each draw for all. Normals are (steps, series, pairs)."""

    def __init__(self, coupling: Coupling, sampler: Sampler) -> None:
        self._coupling, self._sampler = coupling, sampler
        self._draws: dict[tuple[str, int], np.ndarray] = {}

    def once(self, name: str, number: int, *arguments: int | None) -> np.ndarray:
        """What the method `name` gave when any series called it for the `number`th time."""
        if (name, number) not in self._draws:
            self._draws[name, number] = getattr(self, name)(*arguments)
        return self._draws[name, number]

    def volatility(self, steps: int | None = None) -> np.ndarray:
        correlation = self._coupling.volatility
        normals = self._normals(correlation, steps)
        return normals if steps else self._with_jumps(self._strengthened(normals, correlation))

    def moves(self) -> np.ndarray:
        moves = self._coupling.moves
        if moves.late is not None:
            # A stronger factor would carry one series' late news into its own next step.
            return self._with_jumps(_with_late_news(self._white(len(moves.late)), moves))
        if len(moves.bands) > 1:
            return _by_band(self._white(len(moves.one_step)), moves)
        return self._with_jumps(self._strengthened(self._normals(moves.one_step), moves.one_step))

    def own(self, steps: int) -> np.ndarray:
        return self._normals(self._coupling.near, steps)

    def mixing_scores(self) -> np.ndarray:
        """Standard normals that pick the Student-t mixing factors."""
        shared, near = self._coupling.shared_tails, self._coupling.near
        if shared < 1:
            return self._normals(shared + (1 - shared) * near)
        return np.broadcast_to(
            self._white(1), (self._sampler.horizon, len(near), self._sampler.pairs)
        )

    def waits(self, candidates: int) -> np.ndarray:
        return self._sampler.rng.standard_exponential((self._sampler.pairs, candidates))

    def _with_jumps(self, normals: np.ndarray) -> np.ndarray:
        if not (jumps := self._coupling.jumps):
            return normals
        shares = jumps.shares[-len(normals) :]
        for step in np.flatnonzero(shares.any(axis=1)):
            series = np.flatnonzero(shares[step])
            news = self._normals(jumps.correlation[np.ix_(series, series)], 1)[0]
            share = shares[step, series, None]
            normals[step, series] = (1 - share) ** 0.5 * normals[step, series] + share**0.5 * news
        return normals

    def _strengthened(self, normals: np.ndarray, correlation: np.ndarray) -> np.ndarray:
        strength = self._coupling.strength
        return normals if strength is None else strengthen(normals, correlation, strength)

    def _normals(self, correlation: np.ndarray, steps: int | None = None) -> np.ndarray:
        return _root(correlation) @ self._white(len(correlation), steps)

    def _white(self, series: int, steps: int | None = None) -> np.ndarray:
        sampler = self._sampler
        steps = steps or sampler.horizon
        normals = standard_normals(sampler.rng, steps * series, sampler.pairs)
        return normals.reshape(steps, series, -1).astype(np.float64)


def _root(correlation: np.ndarray) -> np.ndarray:
    """The jitter lets copies have a Cholesky factor."""
    return np.linalg.cholesky(correlation + 1e-12 * np.eye(len(correlation)))


def _by_band(white: np.ndarray, dependence: Dependence) -> np.ndarray:
    # Each frequency takes its band's correlation. The transform back to steps is orthogonal, so
    # each series' own shocks stay independent standard normals.
    tops, length = (1.0, *dependence.edges), len(white)
    for term in range(length):
        shares = -np.diff(np.clip(tops, term / length, (term + 1) / length)) * length
        white[term] = _root(np.tensordot(shares, dependence.bands, 1)) @ white[term]
    return idct(white, axis=0, norm="ortho", overwrite_x=True)


def _with_late_news(white: np.ndarray, dependence: Dependence) -> np.ndarray:
    """Steps next to each other get half of `late`: sines are that covariance's eigenvectors."""
    slowest = dependence.long_run
    fastest = nearest_valid(2 * dependence.one_step - slowest)
    for term in range(len(white)):
        share = (1 + np.cos(np.pi * (term + 1) / (len(white) + 1))) / 2
        white[term] = _root(fastest + share * (slowest - fastest)) @ white[term]
    return dst(white, type=1, axis=0, norm="ortho", overwrite_x=True)


@dataclass(frozen=True)
class _CoupledSampler(Sampler):
    """One series' share: its place in the noise of any steps before the origin, then after it."""

    spans: list[tuple[_SharedNoise, int]]
    _calls: Counter[str] = field(default_factory=Counter)

    def again(self, device: Device) -> Self:
        return replace(self, device=device, _calls=self._calls.copy())

    def _pair_volatility_normals(self, steps: int | None) -> np.ndarray:
        return self._take("volatility", steps)

    def _pair_own_normals(self) -> np.ndarray:
        return self._take("own", 1)

    def _pair_normals(self, steps: int | None) -> np.ndarray:
        return self._take("moves")

    def _pair_mixing_scores(self) -> np.ndarray:
        return self._take("mixing_scores")

    def _pair_choices(self, weights: np.ndarray) -> np.ndarray:
        return race(weights, self.spans[-1][0].once("waits", 0, len(weights)))

    def _take(self, name: str, steps: int | None = None) -> np.ndarray:
        """The next draw of this name: of so many `steps`, or else over the whole horizon."""
        self._calls[name] += 1
        spans, size = (self.spans[-1:], [steps]) if steps else (self.spans, [])
        parts = [noise.once(name, self._calls[name], *size)[:, series] for noise, series in spans]
        return np.concatenate(parts, dtype=np.float32)[-(steps or self.horizon) :]
