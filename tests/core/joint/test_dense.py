"""The linear-time multi-task fits, against dense GPyTorch forms of the same models."""

import gpytorch
import numpy as np
import pytest
import torch
from gpytorch.distributions import MultivariateNormal
from linear_operator.operators import DiagLinearOperator

from volt_core import DataError
from volt_core.gp import BrownianKernel, GeodesicKernel, GpcvLikelihood, RankOneKernel
from volt_core.joint.gpcv import fit_gpcv
from volt_core.joint.intertask import Geodesic, RankOne
from volt_core.joint.panel import distances
from volt_core.joint.volatility_gp import fit_volatility_gp
from volt_core.models.volt.engines.interface import VOLATILITY_GP_NOISE, VOLVOL_BOUNDS
from volt_core.models.volt.engines.linear import gpcv as single_gpcv
from volt_core.models.volt.engines.linear import local_level
from volt_core.models.volt.engines.linear.rollouts import roll_out_log_volatility
from volt_core.simulation.device import CPU
from volt_core.simulation.sampling import Sampler

PLACES = np.array([[40.0, -105.0], [41.0, -104.0], [37.0, -100.0]])
S, T = len(PLACES), 90
both_families = pytest.mark.parametrize("family", [RankOne(S), Geodesic(distances(PLACES))])


def simulated(seed, volvol=0.09):
    """Uneven times, correlated log volatilities, and squared returns."""
    rng = np.random.default_rng(seed)
    elapsed = rng.choice([1.0, 1.0, 2.0, 4.0], T)
    shocks = 0.8 * rng.standard_normal((T, 1)) + 0.6 * rng.standard_normal((T, S))
    log_volatility = (volvol * np.sqrt(elapsed)[:, None] * shocks).cumsum(0)
    squared = (np.exp(log_volatility) * rng.standard_normal((T, S))) ** 2
    return elapsed.cumsum(), log_volatility, squared


def inputs(times):
    return torch.cartesian_prod(torch.tensor(times), torch.arange(S, dtype=torch.float64))


def kernels(family, intertask):
    """The inter-task kernel at the fitted values, and its product with time."""
    if isinstance(family, RankOne):
        tasks = RankOneKernel(S, active_dims=[1]).double()
        tasks.loading = torch.tensor(np.tanh(intertask.x))
    else:
        tasks = GeodesicKernel(torch.tensor(PLACES), active_dims=[1]).double()
        tasks.lengthscale_km = family.parameters(intertask.x)["lengthscale_km"]
        usual = np.median(distances(PLACES)[np.triu_indices(S, 1)]) / 2
        tasks.register_prior("prior", gpytorch.priors.GammaPrior(2.0, 1 / usual), "lengthscale_km")
    tasks.variance = torch.tensor(intertask.volvol)
    time = BrownianKernel(active_dims=[0]).double().requires_grad_(False)
    time.variance = 1.0
    assert tasks.correlation.detach().numpy() == pytest.approx(intertask.correlation)
    return tasks, time * tasks


def log_prior(tasks):
    return sum(prior.log_prob(of(module)) for _, module, prior, of, _ in tasks.named_priors())


def assert_at_peak(objective, tasks, intertask, tolerance):
    objective.backward()
    by_log_variance = tasks.raw_variance.grad.numpy()
    capped = np.isclose(intertask.volvol, VOLVOL_BOUNDS[1])
    assert (by_log_variance[capped] > 0).all()
    assert (np.abs(by_log_variance[~capped]) < tolerance).all()
    shape = tasks.raw_loading if isinstance(tasks, RankOneKernel) else tasks.raw_km
    assert shape.grad.abs().max() < tolerance


def full_q(prior, squared, level):
    """The best Gaussian q with no structure at all, by natural gradients."""
    seen = ~squared.isnan()
    precision, mean, sites = prior.inverse(), level.clone(), 2.0 * seen
    for _ in range(60):
        covariance = (precision + sites.diag()).inverse()
        ratios = (squared * (2 * covariance.diagonal() - 2 * mean).exp()).nan_to_num()
        mean = mean + 0.5 * covariance @ (ratios - 1.0 * seen - precision @ (mean - level))
        sites = (sites + 2 * ratios) / 2
    return mean, covariance


def elbo(mean, covariance, level, prior, squared):
    seen = ~squared.isnan()
    marginals = MultivariateNormal(mean[seen], DiagLinearOperator(covariance.diagonal()[seen]))
    expected = GpcvLikelihood().expected_log_prob(squared[seen].sqrt(), marginals).sum()
    normal = torch.distributions.MultivariateNormal
    return expected - torch.distributions.kl_divergence(
        normal(mean, (covariance + covariance.T) / 2), normal(level, prior)
    )


@both_families
@pytest.mark.parametrize("holes", [False, True])
def test_the_gpcv_is_as_good_as_a_full_covariance_q(family, holes):
    times, _, squared = simulated(1)
    if holes:
        squared[:30, 0] = squared[-8:, 1] = squared[::7, 2] = np.nan
    fit = fit_gpcv(squared, times, family)
    assert fit.converged
    with torch.no_grad():
        prior = kernels(family, fit.intertask)[1](inputs(times)).to_dense()
    flat, level = torch.tensor(squared.ravel()), torch.tensor(np.tile(fit.mean[0], T))
    mean, covariance = full_q(prior, flat, level)
    best = (mean + covariance.diagonal() / 2).numpy().reshape(T, S)
    assert np.abs(fit.log_volatility - best)[~np.isnan(squared)].max() < 0.04
    if holes:
        return
    own = (prior.inverse() + 2 * torch.eye(T * S)).inverse()
    assert fit.variance.ravel() == pytest.approx(own.diagonal().numpy(), rel=1e-6)
    own_mean = torch.tensor(fit.mean.ravel(), requires_grad=True)
    reached = elbo(own_mean, own, level, prior, flat)
    reached.backward()
    assert (own @ own_mean.grad).abs().max() < 2e-3
    assert 0 < elbo(mean, covariance, level, prior, flat) - reached < 0.3


@both_families
def test_the_gpcv_covariance_is_at_the_peak_of_the_dense_evidence(family):
    times, _, squared = simulated(2, volvol=0.05)
    fit = fit_gpcv(squared, times, family)
    tasks, kernel = kernels(family, fit.intertask)
    prior, flat = kernel(inputs(times)).to_dense(), torch.tensor(squared.ravel())
    levels = torch.eye(S, dtype=torch.float64).repeat(T, 1)
    with torch.no_grad():  # Newton's method, with each series' level left free
        precision = prior.inverse()
        pull = precision @ levels
        level_of = torch.linalg.solve(levels.T @ pull, pull.T)
        precision, mode = precision - pull @ level_of, torch.tensor(fit.mean.ravel())
        for _ in range(6):
            ratios = flat * (-2 * mode).exp()
            mode += torch.linalg.solve(precision + 2 * ratios.diag(), ratios - 1 - precision @ mode)
    moves = mode - levels @ level_of @ mode
    evidence = -moves @ prior.inverse() @ moves / 2 - torch.logdet(torch.eye(T * S) + 2 * prior) / 2
    assert_at_peak(evidence + log_prior(tasks), tasks, fit.intertask, 0.05)


class VolatilityModel(gpytorch.models.ExactGP):
    def __init__(self, times, table, kernel):
        noise = gpytorch.likelihoods.GaussianLikelihood(
            noise_constraint=gpytorch.constraints.Positive()
        )
        super().__init__(inputs(times), torch.tensor(table.ravel()), noise.double())
        self.likelihood.noise = torch.tensor(VOLATILITY_GP_NOISE, dtype=torch.float64)
        self.start, self.kernel = torch.tensor(table[0]), kernel

    def forward(self, x):
        task = x[:, 1].long()
        mean = self.start[task] - self.kernel.kernels[1].variance[task] * x[:, 0] / 2
        return MultivariateNormal(mean, self.kernel(x))


@both_families
def test_the_volatility_gp_and_its_paths_match_an_exact_gp(family):
    times, table, _ = simulated(3, volvol=0.02)
    fit = fit_volatility_gp(table, times, family)
    tasks, kernel = kernels(family, fit.intertask)
    model = VolatilityModel(times, table, kernel)
    mll = gpytorch.mlls.ExactMarginalLogLikelihood(model.likelihood, model)
    objective = T * S * mll(model(*model.train_inputs), model.train_targets)
    assert (objective - log_prior(tasks)).item() == pytest.approx(fit.log_marginal, rel=1e-7)
    assert_at_peak(objective, tasks, fit.intertask, 0.1)

    with torch.no_grad():
        future = model.eval()(inputs(times[-1] + np.arange(1.0, 4)))
    shocks = fit.draw_shocks(Sampler(3, 200_000, np.random.default_rng(0), CPU))
    rolled = [roll_out_log_volatility(fit.marginal(i), shocks[:, i].copy(), CPU) for i in range(S)]
    paths, covariance = np.stack(rolled, 1).reshape(3 * S, -1), future.covariance_matrix.numpy()
    assert paths.mean(1) == pytest.approx(future.mean.numpy(), abs=4e-4)
    assert np.cov(paths) == pytest.approx(covariance, abs=0.012 * covariance.max())


def test_one_series_is_fitted_as_single_volt_fits_it():
    rng = np.random.default_rng(4)
    times = np.arange(1.0, 801)
    squared = (np.exp(0.03 * rng.standard_normal(800).cumsum()) * rng.standard_normal(800)) ** 2
    alone, joint = (
        single_gpcv.fit_gpcv(squared, times),
        fit_gpcv(squared[:, None], times, RankOne(1)),
    )
    assert joint.intertask.volvol[0] == pytest.approx(alone.volvol, rel=0.1)
    assert joint.log_volatility[:, 0] == pytest.approx(alone.log_volatility, abs=0.02)
    expected = local_level.fit_volatility_gp(alone.log_volatility, times)
    found = fit_volatility_gp(alone.log_volatility[:, None], times, RankOne(1))
    assert found.log_marginal == pytest.approx(expected.log_marginal, abs=0.01)
    assert found.marginal(0).volvol == pytest.approx(expected.volvol, rel=0.01)
    assert found.marginal(0).last_mean == pytest.approx(expected.last_mean, abs=1e-4)


def test_a_task_kernel_gives_its_diagonal_and_refuses_other_inputs():
    kernel, tasks = RankOneKernel(3), torch.tensor([[2.0], [0.0], [2.0]])
    kernel.variance = torch.tensor([1.0, 2.0, 3.0])
    assert kernel(tasks, diag=True).tolist() == pytest.approx([3, 1, 3])
    for bad in (0.5, -1.0, 3.0):
        with pytest.raises(DataError, match="task numbers from 0 to 2"):
            kernel(torch.tensor([[bad]])).to_dense()
