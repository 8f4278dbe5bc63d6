"""The GPyTorch parts, against their formulas and inside a researcher's own models."""

import re
import subprocess
import sys

import gpytorch
import numpy as np
import pytest
import torch
from gpytorch.distributions import MultivariateNormal
from gpytorch.likelihoods import _OneDimensionalLikelihood
from torch.testing import assert_close

from tests.support import ROOT
from volt_core import VoltError, gp
from volt_core.models.volt.magpie import Magpie


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    """On matrices this small, torch's threads only wait for each other."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


def tensor(values):
    return torch.tensor(values, dtype=torch.float64)


TIMES = tensor([1, 2, 5, 6])
PATHS = tensor([[1, 2, 3, 0.5], [2, 2, 2, 2]])
WALK = tensor(5 + np.random.default_rng(0).standard_normal(30).cumsum())
STEPS = tensor(range(1, 31))


def brownian(variance, **options):
    kernel = gp.BrownianKernel(**options).double()
    kernel.variance = variance
    return kernel


def test_the_brownian_kernel_is_the_variance_times_the_earlier_time():
    covariance = brownian(0.1)(tensor([0, 2, 5]), tensor([1, 3])).to_dense()
    assert_close(covariance, tensor([[0, 0], [0.1, 0.2], [0.1, 0.3]]), rtol=1e-12, atol=0)


def test_the_volatility_kernel_integrates_within_across_and_beyond_its_steps():
    kernel = gp.VolatilityKernel(TIMES, PATHS[0])
    variances = kernel(tensor([0, 0.5, 1, 2, 3, 5, 6, 10]), diag=True)
    assert_close(variances, tensor([0, 0.5, 1, 5, 14, 32, 32.25, 33.25]))
    constant = gp.VolatilityKernel(TIMES, PATHS[1])
    assert_close(constant(STEPS).to_dense(), brownian(4.0)(STEPS).to_dense())


@pytest.mark.parametrize(
    "kernel",
    [brownian(tensor([0.5, 2]), batch_shape=torch.Size([2])), gp.VolatilityKernel(TIMES, PATHS)],
    ids=["brownian", "volatility"],
)
def test_a_kernel_keeps_gpytorchs_contract(kernel):
    x = tensor([3, 0.5, 8, 2, 5.5])
    full = kernel(x).to_dense()
    assert full.shape == (2, 5, 5)
    assert (torch.linalg.eigvalsh(full) > 0).all()
    assert_close(kernel(x, diag=True), full.diagonal(dim1=-2, dim2=-1))
    assert_close(kernel(x[:2], x).to_dense(), full[:, :2])
    assert_close(kernel(x)[1].to_dense(), full[1])
    assert_close(kernel(x[:, None].expand(3, 2, 5, 1)).to_dense(), full.expand(3, 2, 5, 5))


def test_the_drift_of_log_volatility_keeps_expected_volatility_level():
    kernel = brownian(0.3)
    mean = gp.LogVolatilityMean(kernel, start=-4.0)
    for variance in (0.3, 0.01):
        kernel.variance = variance
        log_expected = mean(TIMES) + kernel(TIMES, diag=True) / 2
        assert_close(log_expected, torch.full_like(TIMES, -4.0))


def test_the_drift_mean_is_a_line():
    mean = gp.DriftMean().double().initialize(intercept=2.0, drift=-0.5)
    assert_close(mean(TIMES), tensor([1.5, 1, -0.5, -1]))


def test_magpie_weights_are_the_papers_scaled_to_sum_to_one():
    ema = np.array([4, 2, 1]) / 7
    dema = 2 * np.pad(ema, (0, 2)) - np.convolve(ema, ema)
    assert_close(gp.MagpieMean(STEPS, WALK, k=3).weights(4), tensor([*ema, 0]))
    assert_close(gp.MagpieMean(STEPS, WALK, k=3, average="dema").weights(5), tensor(dema))


@pytest.mark.parametrize("average", ["ema", "dema", "tema"])
@pytest.mark.parametrize("k", [1, 4, 30, 1000])
def test_the_magpie_mean_equals_the_recursive_average(average, k):
    expected = tensor(Magpie(average, k).means(WALK.numpy()))
    mean = gp.MagpieMean(STEPS, torch.stack([WALK, -WALK]), k=k, average=average)
    assert_close(mean(tensor(range(1, 32))), torch.stack([expected, -expected]))
    assert_close(mean.next_mean(WALK[:7]), expected[7])


def test_the_magpie_mean_sees_only_earlier_observations():
    mean = gp.MagpieMean(TIMES, tensor([10, 20, 30, 40]), k=1)
    assert_close(mean(tensor([99, 6, 5, 3, 2, 0])), tensor([40, 30, 20, 20, 10, 10]))


def test_the_closed_form_expected_log_likelihood_equals_quadrature():
    likelihood = gp.GpcvLikelihood().double()
    returns = tensor([0, -0.01, 0.3, 2])
    q = MultivariateNormal(tensor([-4, -4, 0, 1]), torch.diag(tensor([0.01, 0.3, 0.1, 0.5])))
    quadrature = _OneDimensionalLikelihood.expected_log_prob(likelihood, returns, q)
    assert_close(likelihood.expected_log_prob(returns, q), quadrature, rtol=1e-5, atol=1e-5)


def test_a_plain_approximate_gp_learns_that_volatility_rose():
    class Model(gpytorch.models.ApproximateGP):
        def __init__(self, inducing):
            q = gpytorch.variational.CholeskyVariationalDistribution(len(inducing))
            super().__init__(gpytorch.variational.VariationalStrategy(self, inducing, q, False))
            self.kernel = brownian(0.002)

        def forward(self, x):
            return MultivariateNormal(torch.zeros_like(x[:, 0]), self.kernel(x))

    times = tensor(range(1, 121))
    returns = tensor(np.random.default_rng(1).standard_normal(120) * np.repeat([1, 4], 60))
    model = Model(times[9::10]).double()
    elbo = gpytorch.mlls.VariationalELBO(gp.GpcvLikelihood(), model, 120)
    optimiser = torch.optim.Adam(model.parameters(), lr=0.1)
    with torch.random.fork_rng([]):
        torch.manual_seed(0)
        for _ in range(60):
            optimiser.zero_grad()
            (-elbo(model(times), returns)).backward()
            optimiser.step()
    volatility = model(times).mean.exp().detach()
    assert volatility[:45].mean() == pytest.approx(1, rel=0.3)
    assert volatility[75:].mean() == pytest.approx(4, rel=0.3)
    assert model.kernel.raw_variance.grad != 0


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda: brownian(1.0)(-TIMES).to_dense(), "negative"),
        (lambda: brownian(1.0)(PATHS).to_dense(), "4 columns"),
        (lambda: gp.VolatilityKernel(TIMES - 1, PATHS), "above 0"),
        (lambda: gp.VolatilityKernel(TIMES, WALK), "shape"),
        (lambda: gp.MagpieMean(TIMES.flip(0), PATHS, k=2), "do not increase"),
        (lambda: gp.MagpieMean(TIMES, PATHS * torch.nan, k=2), "NaN"),
        (lambda: gp.MagpieMean(TIMES, PATHS, k=0), "k is 0"),
        (lambda: gp.MagpieMean(TIMES, PATHS, k=2, average="sma"), "Unknown average"),
    ],
)
def test_misuse_names_its_cause(misuse, cause):
    with pytest.raises(VoltError, match=cause):
        misuse()


def test_the_example_in_the_docs_predicts_the_next_step(capsys):
    page = (ROOT / "docs/gpytorch.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    mean, spread = map(float, capsys.readouterr().out.split())
    assert mean == pytest.approx(names["values"][-1].item(), abs=1.5)
    assert spread == pytest.approx(names["volatility"][-1].item(), rel=0.2)


def test_without_torch_the_import_names_the_extra():
    code = "import sys; sys.modules.update(torch=None, gpytorch=None); import volt_core.gp"
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert re.search(r"^ModuleNotFoundError: .*volt_core\[torch\]", error.splitlines()[-1])
