"""SRSI as the paper writes it, on a dense covariance matrix. Tests and benchmarks hold the fast one to it."""

import numpy as np
from scipy.linalg.blas import dger
from scipy.special import log_ndtr, logsumexp, ndtr


def pdf(z):
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


class DenseSrsi:
    def __init__(self, prior_mean, alternatives, scenarios, candidate, target, precision, trend=0):
        self.shape, self.candidate = (len(alternatives), len(scenarios)), candidate
        self.target, self.precision = target.copy(), precision.copy()
        prior = np.kron(alternatives, scenarios) + np.kron(trend + 0 * alternatives, np.ones_like(scenarios))
        seen = np.flatnonzero(precision)
        gain = np.linalg.solve(prior[np.ix_(seen, seen)] + np.diag(1 / precision[seen]), prior[seen]).T
        self.mean, self.covariance = prior_mean + gain @ (target[seen] - prior_mean), prior - gain @ prior[seen]

    @classmethod
    def like(cls, process):
        """From scratch, on the prior and the data of a fast process."""
        factors = process._alternatives, process._scenarios
        data = process.marginals.candidate, process.target, process.precision
        return cls(process.prior.mean, *factors, *data, process._trend)

    def revise(self, system, target, precision):
        column, added = self.covariance[system].copy(), precision - self.precision[system]
        pull = precision * (target - self.mean[system]) - self.precision[system] * (
            self.target[system] - self.mean[system]
        )
        self.mean += column * pull / (1 + added * column[system])
        self.covariance = dger(
            -added / (1 + added * column[system]), column, column, a=self.covariance.T, overwrite_a=True
        ).T
        self.target[system], self.precision[system] = target, precision

    def lead(self, values):
        """Each system's value less the candidate's under the same scenario."""
        shaped = values.reshape(*values.shape[:-1], *self.shape)
        return shaped - shaped[..., [self.candidate], :]

    def state(self, delta):
        own = np.arange(self.mean.size).reshape(self.shape)
        partner = np.broadcast_to(own[self.candidate], self.shape)
        variance = self.covariance[own, own] + self.covariance[partner, partner] - 2 * self.covariance[own, partner]
        variance[self.candidate] = 1
        return self.lead(self.mean) - delta, variance, own, partner

    def moves(self, systems, error):
        """How sampling `systems` together moves every lead, per standard normal: (normal, alternative, scenario)."""
        factor = np.linalg.cholesky(self.covariance[np.ix_(systems, systems)] + np.diag(error[systems]))
        return self.lead(np.linalg.inv(factor) @ self.covariance[systems])

    def log_switches(self, systems, error, gap, variance, alpha):
        """Equation 24."""
        others = np.arange(self.shape[0]) != self.candidate
        moves, gap, variance = self.moves(systems, error)[:, others], gap[others], variance[others]
        sd = np.sqrt(variance - (moves**2).sum(axis=0))
        spread = np.linalg.norm((pdf(gap / sd) / sd * moves).mean(axis=-1), axis=0)
        side = np.where(self.inside[others], -1, 1)
        with np.errstate(divide="ignore", over="ignore"):
            return logsumexp(log_ndtr(side * (ndtr(gap / sd).mean(axis=1) - alpha) / spread))

    def local_changes(self, members, error, gap, variance, own, partner):
        """Equation 30 for every system, sampled as the last of `members`."""
        members = np.stack(members, axis=-1)
        joint = self.covariance[members[..., :, None], members[..., None, :]] + error[members][..., None] * np.eye(
            members.shape[-1]
        )
        link = self.covariance[own[..., None], members] - self.covariance[partner[..., None], members]
        explained = np.sum(link * np.linalg.solve(joint, link[..., None])[..., 0], axis=-1)
        sd = np.sqrt(variance - explained)
        a1, a2 = ndtr(-abs(gap) / np.sqrt(variance)) - ndtr(-abs(gap) / sd), pdf(gap / sd) * np.sqrt(explained) / sd
        with np.errstate(all="ignore"):
            return np.where(a2 > 0, (1 - 2 * ndtr(-a1 / a2)) * a1 + 2 * a2 * pdf(a1 / a2), a1)

    def choose(self, error, alpha, delta, variant="srsi"):
        gap, variance, own, partner = self.state(delta)
        self.inside = ndtr(gap / np.sqrt(variance)).mean(axis=1) > alpha
        nearest = np.argmin(abs(gap) / np.sqrt(variance), axis=1)
        if variant == "srsi":
            changes = (
                self.local_changes(members, error, gap, variance, own, partner) for members in ([own], [partner, own])
            )
            alone, paired = (np.where(each.max(axis=1) > 0, each.argmax(axis=1), nearest) for each in changes)
        else:
            alone = paired = nearest if variant == "srsi_m" else variance.argmax(axis=1)

        actions = []
        for x in range(self.shape[0]):
            if x == self.candidate:
                actions.append([own[x, self.covariance[own[x], own[x]].argmax()]])
            else:
                actions += [[own[x, alone[x]]], [own[x, paired[x]], partner[x, paired[x]]]]
        scores = [self.log_switches(action, error, gap, variance, alpha) - np.log(len(action)) for action in actions]
        return actions[np.argmax(scores)]
