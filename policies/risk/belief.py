import copy

import numpy as np

from policies.arrays import Floats, Ints
from policies.beliefs.normal import NormalBelief
from policies.beliefs.sample import SampleBelief
from policies.maths.gaussian_process import Hyperparameters, Shape, coordinate_distances
from policies.maths.likelihood import Likelihood
from policies.risk.noise import NoiseModel, steadied_noise
from policies.risk.process import Distances, Process
from policies.setting import NormalPrior, Observations, Setting


class ProcessBelief(NormalBelief):
    """A Gaussian process for each replication, with hyperparameters fitted to the first stage."""

    wide = False  # whether the prior may have a trend and additive effects

    def __init__(
        self, setting: Setting, first_stage: Observations, shape: Shape, between_inputs: Distances, starts: int
    ) -> None:
        super().__init__(setting, NormalPrior(np.zeros(1), np.zeros(1), np.zeros(1)))
        self._shape, self._between_inputs = shape, between_inputs
        self._between_alternatives = coordinate_distances(setting.coordinates, setting.alternatives)
        self.sample = SampleBelief(setting)
        self.sample.update(first_stage.systems, first_stage.values)
        self.count, self.spent = self.sample.count, self.sample.spent.copy()
        self.processes: list[Process] = []
        self._noise_models: dict[int, NoiseModel] = {}
        for row in range(setting.replications):
            self.processes.append(self._fit(row, np.flatnonzero(self.count[row]), starts))
            self._publish(row)

    def _spread(self, row: int) -> tuple[Floats, Ints]:
        """Summed squared deviations and their degrees of freedom, as (alternative, scenario)."""
        shape = (self.setting.alternatives, self.setting.scenarios)
        return self.sample.squares[row].reshape(shape), np.maximum(self.count[row] - 1, 0).reshape(shape)

    def _noise_model(self, row: int) -> NoiseModel:
        return steadied_noise

    def _estimate_noise(self, row: int) -> None:
        self.noise[row] = self._noise_models[row](*self._spread(row)).ravel()

    def _fit(self, row: int, systems: Ints, starts: int, near: Hyperparameters | None = None) -> Process:
        """A new process, with hyperparameters fitted to the observations of `systems`."""
        assert self.setting.inputs is not None
        assert self.setting.question is not None
        self._noise_models[row] = self._noise_model(row)
        self._estimate_noise(row)
        inputs, count, target = self.setting.inputs[row], self.count[row], self.sample.mean[row]
        error = np.divide(self.noise[row], count, out=np.full(count.shape, np.inf), where=count > 0)
        alternative, scenario = np.divmod(systems, self.setting.scenarios)
        prior = Likelihood(
            self._shape,
            self._between_alternatives,
            alternative,
            self._between_inputs(inputs, inputs)[:, scenario[:, None], scenario],
            target[systems],
            error[systems],
            self.wide,
        ).maximise(starts, near)
        candidate = int(self.setting.question.candidates[row])
        return Process(prior, self._between_alternatives, self._between_inputs, inputs, candidate, target, error)

    def _publish(self, row: int) -> None:
        marginals = self.processes[row].marginals
        self.mean[row], self.variance[row] = marginals.mean.ravel(), np.maximum(marginals.variance, 0).ravel()

    def _absorb(self, systems: Ints, values: Floats) -> None:
        self.sample.update(systems, values)
        for row, process in enumerate(self.processes):
            self._estimate_noise(row)
            for system in np.unique(systems[row, systems[row] >= 0]).tolist():
                process.revise(system, self.sample.mean[row, system], self.noise[row, system] / self.count[row, system])
            self._publish(row)

    def _copy(self) -> "ProcessBelief":
        twin = copy.copy(self)
        twin.mean, twin.variance = self.mean.copy(), self.variance.copy()
        twin.count, twin.spent = self.count.copy(), self.spent.copy()
        twin.processes = [process.branch() for process in self.processes]
        return twin

    def _suppose(self, systems: Ints) -> None:
        for row, process in enumerate(self.processes):
            for system, extra in zip(*np.unique(systems[row, systems[row] >= 0], return_counts=True), strict=True):
                self.count[row, system] += extra
                before, mean = process.precision[system], self.mean[row, system]
                after = before + extra / max(self.noise[row, system], process.marginals.floor)
                process.revise(int(system), mean + (process.target[system] - mean) * before / after, 1 / after)
            self._publish(row)
