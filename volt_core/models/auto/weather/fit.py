"""Forecast power, and wind that has a weather forecast, with `auto`.

    y[t] = clip(Q_t(z[t]), 0, capacity)

Q_t maps a normal score to step t's distribution: from `guidance` where the weather forecast
reaches, and otherwise from climatology. The scores z follow `errors`, with the shocks of
`volatility`, so paths start from the last observation and hang together in time.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from volt_core.data.series import TimeSeries
from volt_core.models.auto.volatility import fit_volatility
from volt_core.models.auto.weather import errors
from volt_core.models.auto.weather.guidance import Guidance, learn_guidance
from volt_core.models.auto.weather.marginals import Bins, climatology, faded, to_scores, to_values
from volt_core.models.auto.weather.stoppages import Stoppage, held_rows
from volt_core.models.auto.weather.timeline import Timeline
from volt_core.options.auto import AutoOptions
from volt_core.result import Simulation
from volt_core.simulation.density import censored_log_density, integrate_mean_shock
from volt_core.simulation.sampling import Sampler

# The volatility, and a joint forecast's correlations, rest on this many of the latest steps.
_RECENT = 2000
# Q has the spread and the tails of later steps, so shocks turn standard normal this quickly.
# A mast's errors are largely noise, whose size lasts less long than that of a farm's.
_VOLATILE_HOURS = {"power": 2.0, "wind": 0.5}


class WeatherFit:
    """`innovations` are the scores' one-step errors over their standard deviation, at `steps`.

    Raises:
        NoGuidance: If the history has covariates that cannot be used.
    """

    def __init__(self, history: TimeSeries, options: AutoOptions, horizon: int) -> None:
        self.history, self.bounded = history, history.kind == "power"
        self.unit = history.ceiling if self.bounded else float(history.values.max())
        self.timeline = timeline = Timeline.of(history, horizon)
        values = np.full(len(timeline), np.nan)
        values[timeline.observed] = history.values / self.unit
        bins = Bins.of(values[timeline.observed], self.bounded)
        cycle = bool(options.cycle) and history.times is not None

        guidance = None
        if history.covariates is not None:
            guidance = learn_guidance(history, timeline, values, bins, cycle)
        self.warnings = guidance.warnings if guidance else ()
        self.parameters = {"weather_days": guidance.days} if guidance else {}
        self._leave_out(values, guidance.held if guidance else held_rows(timeline, values, None))
        self.quantiles = climatology(timeline, values, bins, cycle)
        usual = errors.fit_shares(
            *self._scores(values, self.quantiles), timeline.hours, errors.OF_WEATHER
        )
        shares = np.tile(usual, (len(timeline), 1))
        if guidance:
            shares = self._guided(guidance, values, usual)

        scores, sides = self._scores(values, self.quantiles)
        filtered = errors.run_filter(timeline, shares, scores, sides, cycle and bool(guidance))
        self.filtered = filtered.recalibrated(timeline) if guidance else filtered
        recent = np.flatnonzero(~np.isnan(scores[timeline.observed]))[-_RECENT:]
        self.steps, rows = history.steps[recent], timeline.observed[recent]
        moves = self.filtered.innovations[rows]
        # At a bound the size of a move is not seen.
        exact = (sides[rows] == 0) | ((sides[rows] == 0).sum() < 10)
        self.volatility = fit_volatility(
            np.where(exact, np.maximum(moves**2, 1e-3), np.nan),
            np.sign(moves),
            np.append(1.0, np.diff(self.steps)),
            history.steps_per_year,
            options,
        )
        self.innovations = moves / self.volatility.fitted

    def simulate(self, sampler: Sampler) -> Simulation:
        get, shocks = sampler.device.get, self.volatility.draw(sampler)
        leads = self.timeline.leads[self.timeline.future, None]
        weight = np.exp(-(leads - leads[0]) / _VOLATILE_HOURS[self.history.kind])
        paths = _Paths(
            filtered=self.filtered,
            quantiles=self.quantiles[self.timeline.future] * self.unit,
            ceiling=self.unit if self.bounded else np.inf,
            offsets=weight * get(shocks.scale * shocks.z_mean),
            sizes=1 + weight * (get(shocks.scale * shocks.z_std) - 1),
            normals=get(sampler.normal()),
        )
        if self.stoppage:
            paths = replace(paths, stoppage=self.stoppage, luck=ndtr(get(sampler.own_normal())))
        deviations = self.filtered.deviations
        past, ahead = deviations[self.timeline.observed], deviations[self.timeline.future, None]
        usual = float(np.median(past))
        return Simulation(
            paths=paths.draw(),
            log_density=paths.log_density,
            parameters=self.volatility.parameters(usual)
            | self.parameters
            | ({"capacity": self.unit} if self.bounded else {}),
            volatility=usual * np.interp(self.history.steps, self.steps, self.volatility.fitted),
            volatility_paths=((1 + weight * (get(shocks.volatility) - 1)) * ahead).T,
            warnings=self.warnings,
        )

    def _leave_out(self, values: np.ndarray, held: np.ndarray) -> None:
        """Blank the `held` values. Paths of power start in a stoppage that has not ended."""
        history, seen = self.history, held[self.timeline.observed]
        self.stoppage, values[held] = None, np.nan
        self.parameters["held_share"] = seen.mean()
        if seen[-1] and self.bounded:
            self.stoppage = Stoppage(history.values[-1], int(seen[::-1].argmin()))
            self.warnings += (
                f"Output has stood at {history.values[-1]:g} for {self.stoppage.steps} steps, as "
                "if stopped or curtailed. Half of the paths stay so for as long again.",
            )
        elif seen.mean() > 0.02:
            self.warnings += (
                f"{seen.sum()} observations stand still whatever the wind, as in a stoppage. They "
                "were left out of the fit, so the bands allow for no more.",
            )

    def _scores(self, values: np.ndarray, quantiles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The normal score of each value, and the side on which a bound hides its true one."""
        sides = 1 * (self.bounded & (values >= 1)) - (values <= 0)
        return to_scores(quantiles, values[:, None])[0][:, 0], sides

    def _guided(self, guidance: Guidance, values: np.ndarray, usual: np.ndarray) -> np.ndarray:
        """Take on its quantiles, fading where they end. Gives each row's shares."""
        guided = guidance.quantiles
        timeline, reached = self.timeline, ~np.isnan(guided[:, 0])
        rows, gaps = np.flatnonzero(reached), np.flatnonzero(~reached)
        nearest = rows[np.interp(gaps, rows, np.arange(len(rows))).round().astype(int)]
        memory = np.ones(len(timeline))
        decay = errors.persistence(timeline.hours) ** np.abs(gaps - nearest)[:, None]
        memory[gaps] = decay @ usual / usual.sum()
        guided[gaps] = faded(
            guided[nearest], self.quantiles[nearest], self.quantiles[gaps], memory[gaps]
        )
        self.quantiles = guided
        own = np.empty((len(timeline), len(usual)))
        for start, quantiles in guidance.by_lead.items():
            scored = self._scores(values, quantiles)
            shares = errors.fit_shares(*scored, timeline.hours, errors.OF_ERRORS) + errors.OF_DRIFT
            own[(timeline.leads > start) | (start == 0)] = shares
        if len(missed := np.flatnonzero(~reached[timeline.future])):
            self.warnings += (
                f"The weather forecast misses {len(missed)} of the {len(reached[timeline.future])} "
                f"steps, the first of them step {missed[0] + 1}. There the bands widen to those "
                "without it. Send a longer weather forecast, or use a shorter horizon.",
            )
        return usual + memory[:, None] ** 2 * (own - usual)


@dataclass(frozen=True, kw_only=True)
class _Paths:
    """Arrays are (steps, n_paths). A path stays stopped while its `luck` is under the survival."""

    filtered: errors.Filtered
    quantiles: np.ndarray
    ceiling: float
    offsets: np.ndarray
    sizes: np.ndarray
    normals: np.ndarray
    stoppage: Stoppage | None = None
    luck: np.ndarray | float = 1.0

    def draw(self) -> np.ndarray:
        values = to_values(self.quantiles, self._scores(self.normals)).clip(0, self.ceiling)
        if self.stoppage:
            values[self.luck < self.stoppage.survival(len(values))[:, None]] = self.stoppage.level
        return values.T

    def log_density(self, values: np.ndarray) -> np.ndarray:
        drawn, raised = self._scores(self.normals), self._scores(self.normals + 1)
        scores, slopes = to_scores(self.quantiles, values[:, None])
        z, spreads = integrate_mean_shock(drawn, self.normals, raised, scores.ravel())
        sides = 1 * (values == self.ceiling) - (values == 0)
        found = censored_log_density(z, spreads, slopes[:, 0], sides)
        if not self.stoppage:
            return found
        stopped = self.stoppage.survival(len(values))
        running = found + np.log1p(-stopped)
        held = np.log(stopped + np.exp(running) * (self.stoppage.level == 0))
        return np.where(values == self.stoppage.level, held, running)

    def _scores(self, normals: np.ndarray) -> np.ndarray:
        return self.filtered.respond(self.offsets + self.sizes * normals)
