"""An adaptive neuro-fuzzy inference system: first-order Sugeno rules with Gaussian memberships, learnt the hybrid way.

Least squares give the rules' linear consequents, and the memberships then move down the error's gradient.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from headrace.arrays import Floats

_FIRST_STEP, _LONGER, _SHORTER = 0.1, 1.1, 0.5
_RIDGES = (1e-9, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
_CLUSTER_ROUNDS = 10
_LEAST_WIDTH = 0.05


class Samples(NamedTuple):
    """The network's output times `scale` should be `target`."""

    inputs: Floats
    """[sample, input]"""
    target: Floats
    scale: Floats


@dataclass(frozen=True, eq=False)
class Rules:
    """A network on standardised inputs."""

    centres: Floats
    """[rule, input]"""
    log_widths: Floats
    consequents: Floats
    """[rule, 1 + input]: the constant, and then a slope for each input."""

    def strengths(self, inputs: Floats) -> Floats:
        """[rule, sample]: the product of each rule's memberships, as a share of all the rules'."""
        precision = np.exp(-2 * self.log_widths)
        logs = (self.centres * precision) @ inputs.T - 0.5 * precision @ (inputs**2).T
        logs -= 0.5 * (self.centres**2 * precision).sum(axis=1, keepdims=True)
        # Far from every rule the products would all round to zero.
        firing = np.exp(logs - logs.max(axis=0))
        return firing / firing.sum(axis=0)

    def _verdicts(self, inputs: Floats) -> Floats:
        return self.consequents[:, :1] + self.consequents[:, 1:] @ inputs.T

    def output(self, inputs: Floats) -> Floats:
        return (self.strengths(inputs) * self._verdicts(inputs)).sum(axis=0)

    def loss(self, samples: Samples) -> float:
        """The mean squared error."""
        return float(np.mean((samples.scale * self.output(samples.inputs) - samples.target) ** 2))

    def gradient(self, samples: Samples) -> tuple[Floats, Floats]:
        """Of `loss`, by the centres and by the logarithms of the widths."""
        inputs, target, scale = samples
        strengths, verdicts = self.strengths(inputs), self._verdicts(inputs)
        output = (strengths * verdicts).sum(axis=0)
        # By the logarithm of each rule's firing strength.
        pull = strengths * (verdicts - output) * (2 * scale * (scale * output - target) / len(target))
        total, first, second = pull.sum(axis=1, keepdims=True), pull @ inputs, pull @ inputs**2
        centres, precision = self.centres, np.exp(-2 * self.log_widths)
        return precision * (first - centres * total), precision * (second - 2 * centres * first + centres**2 * total)

    def solved(self, samples: Samples, ridge: float) -> "Rules":
        """With the consequents of least squares. `ridge` draws every rule towards the target's mean level."""
        inputs, target, scale = samples
        weight = float(scale @ scale)
        level = float(scale @ target) / weight
        terms = np.vstack([scale, inputs.T * scale])
        design = (self.strengths(inputs)[:, None] * terms).reshape(-1, len(target))
        normal = design @ design.T + np.eye(len(design)) * (ridge * weight / len(self.centres))
        consequents = np.linalg.solve(normal, design @ (target - level * scale)).reshape(len(self.centres), -1)
        consequents[:, 0] += level
        return replace(self, consequents=consequents)


@dataclass(frozen=True, eq=False)
class Anfis:
    rules: Rules
    mean: Floats
    deviation: Floats
    low: Floats
    high: Floats
    checking_losses: tuple[float, ...]
    """After each epoch. The rules are those of the least."""

    def __call__(self, inputs: Floats) -> Floats:
        """Inputs are held within the range of the training, since a linear consequent runs away outside it."""
        return self.rules.output((np.clip(inputs, self.low, self.high) - self.mean) / self.deviation)

    @classmethod
    def fit(cls, training: Samples, checking: Samples, rules: int, epochs: int = 60, patience: int = 8) -> "Anfis":
        """Learn from `training`, until `patience` epochs bring no gain on `checking`. Nothing is random."""
        low, high = training.inputs.min(axis=0), training.inputs.max(axis=0)
        mean, deviation = training.inputs.mean(axis=0), np.where(high - low > 1e-9, training.inputs.std(axis=0), 1.0)
        training, checking = (
            part._replace(inputs=(np.clip(part.inputs, low, high) - mean) / deviation) for part in (training, checking)
        )
        first = _clustered(training.inputs, rules)
        ridge = min(_RIDGES, key=lambda ridge: first.solved(training, ridge).loss(checking))
        best = current = first.solved(training, ridge)
        losses, loss, step = [best.loss(checking)], current.loss(training), _FIRST_STEP
        while len(losses) <= epochs and len(losses) - int(np.argmin(losses)) <= patience:
            by_centres, by_widths = current.gradient(training)
            move = step / max(float(np.sqrt((by_centres**2).sum() + (by_widths**2).sum())), 1e-300)
            log_widths = np.maximum(current.log_widths - move * by_widths, np.log(_LEAST_WIDTH))
            current = Rules(current.centres - move * by_centres, log_widths, current.consequents)
            current = current.solved(training, ridge)
            before, loss = loss, current.loss(training)
            step *= _LONGER if loss < before else _SHORTER
            losses.append(current.loss(checking))
            if losses[-1] < min(losses[:-1]):
                best = current
        return cls(best, mean, deviation, low, high, tuple(losses))


def _clustered(inputs: Floats, count: int) -> Rules:
    """A rule for each k-means cluster. A grid of two memberships on each of six inputs would need 448 consequents."""
    axis = np.linalg.eigh(inputs.T @ inputs)[1][:, -1]
    order = np.argsort(inputs @ (axis * np.sign(axis[np.abs(axis).argmax()])), kind="stable")
    centres = inputs[order[((np.arange(count) + 0.5) / count * len(inputs)).astype(int)]]
    for _ in range(_CLUSTER_ROUNDS):
        nearest = ((centres**2).sum(axis=1) - 2 * inputs @ centres.T).argmin(axis=1)
        members = nearest == np.arange(count)[:, None]
        sizes = members.sum(axis=1, keepdims=True)
        centres = np.where(sizes > 0, members @ inputs / np.maximum(sizes, 1), centres)
    width = max(1.5 * float(np.sqrt(((inputs - centres[nearest]) ** 2).mean())), _LEAST_WIDTH)
    return Rules(centres, np.full_like(centres, np.log(width)), np.zeros((count, 1 + inputs.shape[1])))
