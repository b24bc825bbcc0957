"""Sets `samlc uncertainty` beside numpy, on the 5th percentile of an architecture's reliability.

Usage: against_numpy.py SAMLC
"""

import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from timing import timed

Samples = NDArray[np.float64]
rng = np.random.default_rng(1)


def discrete(values: list[float], count: int) -> Samples:
    """The paper gives the second of four values twice the probability of the others."""
    return np.array([*values, values[1]])[rng.integers(0, 5, count)]


def positive_normal(mean: float, variance: float, count: int) -> Samples:
    kept = np.empty(0)
    while len(kept) < count:
        drawn = rng.normal(mean, variance**0.5, count)
        kept = np.concatenate([kept, drawn[drawn >= 0]])
    return kept[:count]


def shifted_beta(low: float, high: float, count: int) -> Samples:
    return low + (high - low) * rng.beta(10, 2, count)


def brakes(count: int) -> Samples:
    """examples/anti-lock-brakes.saml. Its calls form no cycle, so substitution does what a solver would."""
    ecu = [
        shifted_beta(4e-5, 4e-3, count),
        shifted_beta(4e-5, 4e-3, count),
        discrete([2e-6, 2e-3, 1e-4, 2e-4], count),
        discrete([1e-5, 1e-4, 5e-4, 1e-3], count),
        positive_normal(8e-4, 0.04, count),
        positive_normal(2e-4, 0.01, count),
    ]

    def survives(per_hour: Samples, seconds: float) -> Samples:
        return np.exp(per_hour * (-seconds / 3600))

    def mixed(*options: tuple[Samples, Samples]) -> Samples:
        return np.asarray(sum(weight * value for weight, value in options) / sum(weight for weight, _ in options))

    bus = [
        survives(shifted_beta(low, 100 * low, count), 2 / rate) for low, rate in [(3e-6, 128), (1.2e-5, 64), (4e-6, 64)]
    ]
    wheels = [survives(rate, 0.4 / 22) * bus[2] for rate in ecu[2:4]]
    main = survives(ecu[4], 1.2 / 110) * mixed(*[(discrete([0.05, 0.5, 2.5, 5], count), wheel) for wheel in wheels])
    load = survives(ecu[5], 1 / 110) * bus[0] * main
    pedal = survives(ecu[1], 0.4 / 22) * bus[1] * survives(ecu[0], 0.6 / 40) * bus[0] * load
    sensors = [wheel * mixed((rng.gamma(0.7, 1, count), main), (rng.gamma(0.3, 1, count), load)) for wheel in wheels]
    return mixed(
        (discrete([0.03, 0.3, 1.5, 3], count), pedal),
        (discrete([0.01, 0.1, 0.5, 1], count), bus[0] * main),
        *[(positive_normal(0.3, 0.075, count), sensor) for sensor in sensors],
    )


@dataclass
class Generated:
    """Each component has a host with an uncertain failure rate, calls three others at random, and may exit."""

    callees: list[list[int]]
    uncertain_calls: int

    @staticmethod
    def at_random(size: int, uncertain_calls: int) -> "Generated":
        chooser = random.Random(size)
        others = [[other for other in range(size) if (other - own) % size > 1] for own in range(size)]
        return Generated([[(own + 1) % size, *chooser.sample(others[own], 2)] for own in range(size)], uncertain_calls)

    def text(self) -> str:
        size = len(self.callees)
        lines = [f"constant double rate{own} ~ BETA_SHD(1e-4, 1e-2, 10, 2);" for own in range(size)]
        lines += [f"constant double weight{own} ~ GAMMA(2, 0.5);" for own in range(self.uncertain_calls)]
        lines += ["architecture generated"]
        lines += [f"bus all connects {', '.join(f'h{own}' for own in range(size))} data_rate 1 failure_rate 0 per s;"]
        for own, callees in enumerate(self.callees):
            weights = [f"weight{own}" if own < self.uncertain_calls else "1", "1", "1"]
            lines += [f"host h{own} speed 1 failure_rate rate{own} per s;"]
            lines += [f"component c{own} on h{own} workload 1 start {int(own == 0)};", f"exit c{own} weight 0.3;"]
            lines += [f"call c{own} -> c{callee} weight {weight};" for callee, weight in zip(callees, weights)]
        return "\n".join([*lines, "endarchitecture"])

    def reliabilities(self, count: int) -> Samples:
        size = len(self.callees)
        weights = np.ones((count, size, 3))
        weights[:, : self.uncertain_calls, 0] = rng.gamma(2, 0.5, (count, self.uncertain_calls))
        scale = np.exp(-shifted_beta(1e-4, 1e-2, count * size)).reshape(count, size) / (weights.sum(axis=2) + 0.3)
        system = np.tile(np.eye(size), (count, 1, 1))
        system[:, np.arange(size)[:, None], np.array(self.callees)] = -weights * scale[:, :, None]
        return np.asarray(np.linalg.solve(system, 0.3 * scale[:, :, None])[:, 0, 0])


def with_numpy(draw: Callable[[], Samples], batches: int) -> tuple[float, float]:
    """Samples a second, and the percentile. Batches keep the arrays in the cache."""
    rates = []
    for _ in range(3):
        start = time.perf_counter()
        samples = np.concatenate([draw() for _ in range(batches)])
        percentile = float(np.percentile(samples, 5))
        rates.append(len(samples) / (time.perf_counter() - start))
    return statistics.median(rates), percentile


def compare(name: str, model: Path, count: int, draw: Callable[[], Samples], batches: int) -> None:
    command = [sys.argv[1], "uncertainty", str(model), 'P=? [F "success"]', "--json", "--samples", str(count)]
    (seconds, output), (alone, _) = timed(command, 3), timed([*command, "--threads", "1"], 3)
    ours = output["results"][0]["percentiles"][0]["value"]
    rate, theirs = with_numpy(draw, batches)
    print(f"{name:18}{count / seconds:12,.0f}{count / alone:12,.0f}{rate:12,.0f}  {ours:.10f}  {theirs:.10f}")
    if abs(ours - theirs) > 0.01 * (1 - ours):
        sys.exit("the percentiles disagree")


def main() -> None:
    print(f"{'samples a second':18}{'samlc':>12}{'one thread':>12}{'numpy':>12}  5th percentile of each")
    example = Path(__file__).parents[2] / "examples" / "anti-lock-brakes.saml"
    compare("anti-lock brakes", example, 4_000_000, partial(brakes, 20_000), 100)
    generated = Generated.at_random(100, 10)
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder) / "generated.saml"
        model.write_text(generated.text())
        compare("100 components", model, 400_000, partial(generated.reliabilities, 100), 100)


if __name__ == "__main__":
    main()
