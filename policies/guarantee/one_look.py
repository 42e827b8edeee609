"""Multiple comparisons with the best (Hsu 1984), for one look at a fixed number of roughly normal runs.

It is no part of the guarantee. Each pair has its own variance, as in Nelson and Matejcik (1995).
"""

from collections.abc import Sequence

import numpy as np

from policies.arrays import Flags, Floats

STRONGEST = 0.95  # the cap on the correlation. Underestimating it only widens the intervals
FALSE_ALARMS = 0.01  # about how often normal runs are flagged as not normal
POOLED_SKEW = 2.8  # in standard errors. Normal runs exceed it with a chance of FALSE_ALARMS / 2
MANY_RUNS = 100  # from here on only a strong skew keeps a mean from being normal
RUNS_FOR_SKEW = 25  # times the squared skewness (Cochran's rule)


def intervals(runs: Sequence[Floats], paired: bool, confidence: float) -> tuple[Floats, Floats]:
    """Simultaneous intervals, as low and high ends, for each mean less the highest of the others.

    Every alternative has at least two `runs`, and as many as the others if they are `paired`.
    """
    from scipy.special import stdtrit

    mean, count = np.array([each.mean() for each in runs]), np.array([len(each) for each in runs])
    errors, freedom, covariance = _paired_errors(np.array(runs)) if paired else _welch_errors(runs, count)
    tail = dunnett_tail(_mean_correlation(covariance, errors), len(runs) - 1, 1 - confidence)
    # Two that have tied in every run may yet differ, so neither rules the other out.
    is_tie = (errors == 0) & (mean[:, None] == mean)
    errors[is_tie] = errors[errors > 0].min(initial=np.sqrt(max(each.var() for each in runs) / count.max()) or 1e-12)
    # Row i says how far it can lead each other one, if it is the best.
    lead = mean[:, None] - mean - stdtrit(freedom, tail[:, None]) * errors
    np.fill_diagonal(lead, np.inf)
    high = lead.min(axis=1)
    np.fill_diagonal(lead, 0.0)
    return 0.0 - lead[high >= 0].max(axis=0), np.maximum(high, 0.0)


def _paired_errors(runs: Floats) -> tuple[Floats, Floats, Floats]:
    """The standard error of each pair's difference, its degrees of freedom, and the covariance of the means."""
    count = runs.shape[1]
    apart = runs - runs[0]  # remove the common noise first, or rounding could swamp the differences
    covariance = np.cov(apart) / count
    variance = np.diag(covariance)
    errors = np.sqrt(np.maximum(variance[:, None] + variance - 2 * covariance, 0.0))
    return errors, np.full(errors.shape, count - 1.0), covariance


def _welch_errors(runs: Sequence[Floats], count: Floats) -> tuple[Floats, Floats, Floats]:
    """As `_paired_errors`, for independent runs."""
    variance = np.array([each.var(ddof=1) for each in runs]) / count
    total = variance[:, None] + variance
    share = np.divide(variance[:, None], total, out=np.full(total.shape, 0.5), where=total > 0)
    # A small sample whose variance is low by luck would get many degrees of freedom. So it has no more than it would
    # with equal variances.
    freedom = np.minimum(_freedom(share, count), _freedom(count / (count[:, None] + count), count))
    return np.sqrt(total * (1 - np.eye(len(count)))), freedom, np.diag(variance)


def _freedom(share: Floats, count: Floats) -> Floats:
    """Satterthwaite's degrees of freedom, where the first of each pair has this `share` of the pair's variance."""
    return 1 / (share**2 / (count[:, None] - 1) + share.T**2 / (count - 1))


def _mean_correlation(covariance: Floats, errors: Floats) -> Floats:
    """For each alternative, the mean correlation among its differences from the others."""
    weights = np.divide(1, errors, out=np.zeros_like(errors), where=errors > 0)
    total, rivals = weights.sum(axis=1), np.count_nonzero(weights, axis=1)
    cross = (weights @ covariance - 2 * total[:, None] * covariance) * weights
    summed = np.diag(covariance) * total**2 + cross.sum(axis=1)
    return np.asarray((summed - rivals) / np.maximum(rivals * (rivals - 1), 1))


def dunnett_tail(correlation: Floats, comparisons: int, error: float) -> Floats:
    """The error rate for each of some equally correlated normal comparisons that gives a familywise rate `error`."""
    from scipy.special import log_ndtr, ndtri

    shared = np.linspace(-8.5, 8.5, 341)
    density = np.exp(-(shared**2) / 2) / np.exp(-(shared**2) / 2).sum()
    rho = np.clip(correlation, 0, STRONGEST)[:, None]
    low, high = np.full(len(rho), error / comparisons), np.full(len(rho), error)
    for _ in range(24):
        tail = np.sqrt(low * high)
        each_holds = log_ndtr((np.sqrt(rho) * shared - ndtri(tail)[:, None]) / np.sqrt(1 - rho))
        is_safe = -np.expm1(comparisons * each_holds) @ density <= error
        low, high = np.where(is_safe, tail, low), np.where(is_safe, high, tail)
    return np.where(correlation < 0, error / comparisons, low)


def far_from_normal(runs: Sequence[Floats], paired: bool) -> Flags:
    """Flag the alternatives whose runs, or differences from the leader's if `paired`, do not look normal."""
    level = FALSE_ALARMS / 2 / len(runs)
    if not paired:
        return _are_doubtful(runs, level)
    leader = runs[int(np.argmax([each.mean() for each in runs]))]
    # The shape of noise that the pairing cancels does not matter.
    is_cancelled = sum((each - leader).var() for each in runs) < sum(each.var() for each in runs) / 4
    doubted = np.zeros(len(runs), bool) if is_cancelled else _are_doubtful(runs, level)
    for at, each in enumerate(runs):
        differences, rounding = each - leader, 1e-12 * np.abs(each).max()
        if np.ptp(differences) > rounding:
            doubted[at] |= _is_doubtful(differences, level)
        elif each is not leader:  # a steady lead is perfect pairing, but a tie may only have been luck
            doubted[at] |= abs(differences[0]) <= rounding
    return doubted


def _are_doubtful(runs: Sequence[Floats], level: float) -> Flags:
    """Flag samples that are constant or not normal. Small ones are also pooled, which shows a common skew sooner."""
    doubted = np.array([np.ptp(each) == 0 or _is_doubtful(each, level) for each in runs])
    if not doubted.any() and (few := [at for at, each in enumerate(runs) if len(each) < MANY_RUNS]):
        pooled = np.concatenate([(runs[at] - runs[at].mean()) / runs[at].std() for at in few])
        doubted[few] = abs(np.mean(pooled**3)) > POOLED_SKEW * np.sqrt(6 / len(pooled))
    return doubted


def _is_doubtful(values: Floats, level: float) -> bool:
    from scipy.stats import shapiro

    scores = (values - values.mean()) / values.std()
    if len(values) >= MANY_RUNS:
        return bool(len(values) < RUNS_FOR_SKEW * np.mean(scores**3) ** 2)
    return len(values) >= 3 and bool(shapiro(scores).pvalue < level)
