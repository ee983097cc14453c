"""Laws with a density."""

import math

import numpy as np
from scipy import special

from qtools import validation
from qtools.distributions.base import Distribution
from qtools.validation import Floats


def _positive_scv(scv: float) -> float:
    if validation.non_negative("scv", scv) == 0:
        raise ValueError("scv must be greater than 0. For a constant, use Deterministic(value).")
    return float(scv)


class Exponential(Distribution):
    """The memoryless law. Give its `rate` or its `mean`, which is 1 / rate."""

    def __init__(
        self, *unnamed: float, rate: float | None = None, mean: float | None = None
    ) -> None:
        if unnamed or (rate is None) == (mean is None):
            raise ValueError(
                "Give either the rate or the mean, by name: "
                "Exponential(rate=0.125) or Exponential(mean=8)."
            )
        if mean is None:
            self.rate = validation.positive("rate", rate)
            self.mean = validation.finite("1 / rate", 1 / self.rate)
        else:
            self.mean = validation.positive("mean", mean)
            self.rate = validation.finite("1 / mean", 1 / self.mean)
        self.scv = 1.0

    def _moment(self, k: int) -> float:
        return math.prod(j * self.mean for j in range(1, k + 1))

    def _cdf(self, x: Floats) -> Floats:
        return -np.expm1(-self.rate * x)

    def _sf(self, x: Floats) -> Floats:
        return np.exp(-self.rate * x)

    def _pdf(self, x: Floats) -> Floats:
        return self.rate * self._sf(x)

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.exponential(self.mean, n)


class Uniform(Distribution):
    """Equally likely to be anywhere from `low` to `high`."""

    _shown = ("low", "high")

    def __init__(self, low: float, high: float) -> None:
        self.low = validation.non_negative("low", low)
        self.high = validation.finite("high", high)
        if self.high <= self.low:
            raise ValueError(
                f"high must be greater than low ({low}), not {high}. "
                "For a constant, use Deterministic(value)."
            )
        self._support = (self.low, self.high)
        self._width = self.high - self.low
        self.mean = self.low + self._width / 2
        self.scv = (self._width / self.mean) ** 2 / 12

    def _moment(self, k: int) -> float:
        return sum(self.low**j * self.high ** (k - j) for j in range(k + 1)) / (k + 1)

    def _cdf(self, x: Floats) -> Floats:
        return np.clip((x - self.low) / self._width, 0, 1)

    def _sf(self, x: Floats) -> Floats:
        return np.clip((self.high - x) / self._width, 0, 1)

    def _pdf(self, x: Floats) -> Floats:
        return ((self.low <= x) & (x <= self.high)) / self._width

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.uniform(self.low, self.high, n)


class Gamma(Distribution):
    """The gamma law, of shape 1 / scv. With scv = 1/k it is a sum of k exponentials (Erlang)."""

    def __init__(self, *, mean: float, scv: float) -> None:
        self.mean = validation.positive("mean", mean)
        self.scv = _positive_scv(scv)
        self._shape = 1 / self.scv
        self._scale = self.mean * self.scv

    def _moment(self, k: int) -> float:
        return math.prod(self.mean + j * self._scale for j in range(k))

    def _cdf(self, x: Floats) -> Floats:
        return special.gammainc(self._shape, x / self._scale)

    def _sf(self, x: Floats) -> Floats:
        return special.gammaincc(self._shape, x / self._scale)

    def _pdf(self, x: Floats) -> Floats:
        z = np.minimum(x / self._scale, 1e300)
        log_density = special.xlogy(self._shape - 1, z) - z - special.gammaln(self._shape)
        return np.exp(log_density) / self._scale

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.gamma(self._shape, self._scale, n)


class LogNormal(Distribution):
    """The exponential of a normal variable. `mean` and `scv` are its own, not the normal's."""

    def __init__(self, *, mean: float, scv: float) -> None:
        self.mean = validation.positive("mean", mean)
        self.scv = _positive_scv(scv)
        self._sigma = math.sqrt(math.log1p(self.scv))
        self._mu = math.log(self.mean) - self._sigma**2 / 2

    def _moment(self, k: int) -> float:
        return self.mean**k * (1 + self.scv) ** (k * (k - 1) / 2)

    def _score(self, x: Floats) -> Floats:
        return (np.log(x) - self._mu) / self._sigma

    def _cdf(self, x: Floats) -> Floats:
        return special.ndtr(self._score(x))

    def _sf(self, x: Floats) -> Floats:
        return special.ndtr(-self._score(x))

    def _pdf(self, x: Floats) -> Floats:
        bell = np.exp(-(self._score(x) ** 2) / 2) / (self._sigma * math.sqrt(2 * math.pi))
        return np.divide(bell, x, out=np.zeros_like(x), where=x > 0)

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        return rng.lognormal(self._mu, self._sigma, n)


class HyperExponential(Distribution):
    """One of two exponentials: usually a short one, now and then a long one.

    Each contributes half of the mean (the "balanced means" fit). `scv` is 1 or more.
    """

    def __init__(self, *, mean: float, scv: float) -> None:
        self.mean = validation.positive("mean", mean)
        self.scv = validation.finite("scv", scv)
        if self.scv < 1:
            raise ValueError(f"scv must be 1 or more, not {scv}. For less, use Gamma.")
        rare = 1 / ((self.scv + 1) * (1 + math.sqrt((self.scv - 1) / (self.scv + 1))))
        self._chances = np.array([1 - rare, rare])
        self._means = self.mean / (2 * self._chances)

    def _moment(self, k: int) -> float:
        return self._chances @ [math.prod(j * m for j in range(1, k + 1)) for m in self._means]

    def _cdf(self, x: Floats) -> Floats:
        return -np.expm1(-x[:, None] / self._means) @ self._chances

    def _sf(self, x: Floats) -> Floats:
        return np.exp(-x[:, None] / self._means) @ self._chances

    def _pdf(self, x: Floats) -> Floats:
        return np.exp(-x[:, None] / self._means) @ (self._chances / self._means)

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        is_short = rng.random(n) < self._chances[0]
        return rng.standard_exponential(n) * np.where(is_short, self._means[0], self._means[1])


class Weibull(Distribution):
    """P(X > x) = exp(-(x / scale)^shape). A shape above 1 means wearing out with age."""

    _shown = ("shape", "scale")

    def __init__(self, *, shape: float, scale: float) -> None:
        self.shape = validation.positive("shape", shape)
        self.scale = validation.positive("scale", scale)
        self.mean = self.moment(1)
        if self.moment(2) == math.inf:
            raise ValueError(f"shape={shape} with scale={scale} overflows. Use a larger shape.")
        log_ratio = math.lgamma(1 + 2 / self.shape) - 2 * math.lgamma(1 + 1 / self.shape)
        self.scv = max(math.expm1(log_ratio), 0.0)

    def _moment(self, k: int) -> float:
        return self.scale**k * math.gamma(1 + k / self.shape)

    def _hazard_so_far(self, x: Floats) -> Floats:
        return (x / self.scale) ** self.shape

    def _cdf(self, x: Floats) -> Floats:
        return -np.expm1(-self._hazard_so_far(x))

    def _sf(self, x: Floats) -> Floats:
        return np.exp(-self._hazard_so_far(x))

    def _pdf(self, x: Floats) -> Floats:
        log_power = special.xlogy(self.shape - 1, np.minimum(x / self.scale, 1e300))
        return self.shape / self.scale * np.exp(log_power - self._hazard_so_far(x))

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        return self.scale * rng.weibull(self.shape, n)


class Pareto(Distribution):
    """P(X > x) = (least / x)^shape from least = mean · (shape - 1) / shape on: a heavy tail.

    Moments of order `shape` and above are infinite.
    """

    _shown = ("shape",)

    def __init__(self, *, shape: float, mean: float) -> None:
        self.shape = validation.finite("shape", shape)
        if self.shape <= 1:
            raise ValueError(f"shape must be greater than 1 for a finite mean, not {shape}.")
        self.mean = validation.positive("mean", mean)
        self.scv = 1 / (self.shape * (self.shape - 2)) if self.shape > 2 else math.inf
        self._least = self.mean * (self.shape - 1) / self.shape
        self._support = (self._least, math.inf)
        self._tail_index = self.shape

    def _moment(self, k: int) -> float:
        return self.shape * self._least**k / (self.shape - k) if k < self.shape else math.inf

    def _cdf(self, x: Floats) -> Floats:
        return -np.expm1(-self.shape * np.log(np.maximum(x / self._least, 1)))

    def _sf(self, x: Floats) -> Floats:
        return np.maximum(x / self._least, 1) ** -self.shape

    def _pdf(self, x: Floats) -> Floats:
        return (x >= self._least) * self.shape * self._sf(x) / np.maximum(x, self._least)

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        return self._least * np.exp(rng.standard_exponential(n) / self.shape)
