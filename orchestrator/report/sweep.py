"""What a sweep's report says."""

from pathlib import Path

import numpy as np

from orchestrator.console import counted, with_interval
from orchestrator.report import sweep_figures as figures
from orchestrator.report.page import Page, Parts, Passage, Plot, Section, Table
from orchestrator.report.ranking import Contest, Standing, budget_to_reach, contests
from orchestrator.report.readings import readings_section
from orchestrator.report.style import Looks, looks
from orchestrator.report.sweep_figures import name_of
from orchestrator.results.curves import NON_NEGATIVE, CellResult
from orchestrator.results.manifest import Manifest
from orchestrator.results.store import Store
from orchestrator.results.summary import MOST_PROBLEMS, over_problems, shown_metrics

MOST_POLICIES = 24  # in a figure: the rest are in the tables
SHORT_NAMES = {"pcs": "PCS", "pgs": "PGS", "noc": "NOC", "oc": "OC"}
PAIRING = {
    "policy": "each replication gives every policy the same truth and the same observations. Their intervals are "
    "widened by Bonferroni's correction for all pairs of policies, so the chance that any “yes” here is false is at "
    "most 5%.",
    "solver": "each replication gives every solver the same start, and the same random numbers for the n-th run of a "
    "point. Their intervals are widened by Bonferroni's correction for all pairs of solvers. They are Student's, and "
    "are too narrow if a few replications end far behind the rest.",
}


def sweep_page(output: Path, manifest: Manifest, results: list[CellResult] | None = None) -> Page:
    store = Store(output)
    if results is None:
        results = [result for cell in manifest.cells if (result := CellResult.load(store, cell))]
    done, planned = sum(result.count for result in results), sum(cell.replications for cell in manifest.cells)
    warnings = [caution for reading in manifest.readings for caution in reading.cautions()]
    if done < planned:
        warnings.append(
            f"Partial results: {done:,} of {planned:,} replications are in. "
            "The rest are running, failed or were cut short."
        )
    pooled = len({cell.problem for cell in manifest.cells}) > MOST_PROBLEMS
    found = contests(store, results, pooled)
    styles = looks(cell.policy for cell in manifest.cells)

    sections = []
    if found:
        if pooled:
            plots = _across_problems(max(found, key=lambda contest: len(contest.standings[0].results)), styles)
        else:
            drawn = {each.policy for contest in found for each in contest.standings[:MOST_POLICIES]}
            plots = _by_problem(store, [result for result in results if result.cell.policy in drawn], styles)
        effort = _effort(found, manifest.target_pcs)
        sections = [Section("Ranking", [_ranking(found)]), *plots, Section("Effort", [effort])]
    sections.append(readings_section(manifest.readings))
    versions = ", ".join(f"{package} {version}" for package, version in manifest.versions.items())
    size = counted(manifest.cells[0].replications, "replication")
    facts = f"{size} a cell, from seed {manifest.seed}. {_reference_note(manifest)}Made with {versions}."
    headline = _headline(found) if found else "No replication has finished yet."
    opening = [Passage(warnings, "warning"), Passage(list(map(_verdict, found)))]
    return Page(
        manifest.name, manifest.description, headline, opening, sections, manifest.command, facts, manifest.failures
    )


def _reference_note(manifest: Manifest) -> str:
    """Which problems with ranges have no true means."""
    cells = [cell for cell in manifest.cells if cell.kind == "solver" and not cell.parameters["problem.truth"]]
    names = list(dict.fromkeys(cell.problem for cell in cells))
    return f"On {_listed(names)}, recommendations are scored by fresh runs that no solver saw. " if names else ""


def _listed(names: list[str], most: int = 4) -> str:
    shown = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _rivals(contest: Contest) -> list[str]:
    """The policies that the data cannot tell from the best."""
    return [each.policy for each in contest.standings if each.behind and not each.behind.significant]


def _headline(found: list[Contest]) -> str:
    """The report's headline, which names a leader only where the lead is significant."""
    kind = found[0].kind
    contested = [contest for contest in found if len(contest.standings) > 1]
    if not contested:
        policies = dict.fromkeys(contest.standings[0].policy for contest in found)
        return f"How {_listed(list(policies))} did on {_listed([contest.title for contest in found], 3)}"
    wins, undecided = dict[str, list[str]](), list[str]()
    for contest in contested:
        (undecided if _rivals(contest) else wins.setdefault(contest.standings[0].policy, [])).append(contest.title)
    if len(wins) > 3:
        return f"No one {kind} leads: {len(wins)} of them share the clear first places"
    clauses = [f"{policy} leads on {_listed(titles, 3)}" for policy, titles in wins.items()]
    if undecided:
        clauses.append(f"{'no' if wins else 'No'} {kind} is clearly best on {_listed(undecided, 3)}")
    return "; ".join(clauses)


def _verdict(contest: Contest) -> str:
    best, *rest = contest.standings
    level = f"{name_of(contest.metric, contest.kind)} {_level(best, contest.metric)[0]}"
    if not rest:
        return f"On {contest.title}, {best.policy} ends with {level}."
    if rivals := _rivals(contest):
        doubt = f"The data cannot tell it from {_listed(rivals)}."
        return f"On {contest.title}, {best.policy} comes first with {level}. {doubt}"
    lead = f"Its lead over every other {contest.kind} is significant."
    return f"On {contest.title}, {best.policy} leads with {level}. {lead}"


def _level(standing: Standing, metric: str) -> tuple[str, dict[str, object]]:
    """A metric at the final budget, for reading and for the CSV file."""
    own = [result for result in standing.results if metric in result.curves]
    if not own:
        return "", {}
    if len(own) == 1:
        curve = own[0].curves[metric]
        mean, low, high = float(curve.mean[-1]), float(curve.low[-1]), float(curve.high[-1])
    else:
        overall = next(each for each in over_problems(own) if each.metric == metric)
        mean, low, high = float(overall.mean), overall.low, overall.high
    return with_interval(mean, low, high), {metric: mean, f"{metric}_low": low, f"{metric}_high": high}


def _ranking(found: list[Contest]) -> Table:
    metrics = shown_metrics(result.cell for contest in found for each in contest.standings for result in each.results)
    rows, records, marked = [], [], []
    for contest in found:
        for rank, standing in enumerate(contest.standings, 1):
            levels, behind = [_level(standing, metric) for metric in metrics], standing.behind
            record = {"problem": contest.title, "policy": standing.policy, "rank": rank, "ranked_by": contest.metric}
            gap = ["best", ""]
            if behind is not None:
                low, high = behind.mean - behind.half_width, behind.mean + behind.half_width
                gap = [with_interval(behind.mean, low, high), "yes" if behind.significant else "no"]
                record |= {
                    "shortfall": behind.mean,
                    "shortfall_low": low,
                    "shortfall_high": high,
                    "significant": behind.significant,
                }
            rows.append([contest.title if rank == 1 else "", standing.policy, *(text for text, _ in levels), *gap])
            records.append(record | {key: value for _, numbers in levels for key, value in numbers.items()})
            marked.append(behind is None)
    by = _listed(list(dict.fromkeys(SHORT_NAMES.get(contest.metric, contest.metric) for contest in found)))
    header = [
        "problem",
        found[0].kind,
        *(SHORT_NAMES.get(metric, metric) for metric in metrics),
        f"behind the best in {by}",
        "significant",
    ]
    caption = f"At the final budget, with 95% intervals. Differences are paired: {PAIRING[found[0].kind]}"
    return Table("ranking", header, rows, records, caption, 2, marked)


def _effort(found: list[Contest], targets: list[float]) -> Table:
    single = [each.results[0] for contest in found for each in contest.standings if len(each.results) == 1]
    targets = targets if any("pcs" in result.curves for result in single) else []
    rows, records = [], []
    for contest in found:
        for rank, standing in enumerate(contest.standings):
            observations = max(sum(result.allocation[0].sum() for result in standing.results), 1)
            deciding, simulating = np.sum([result.seconds for result in standing.results], axis=0) * 1e6 / observations
            first, *others = standing.results
            applies = "pcs" in first.curves and not others
            needs = [budget_to_reach(first, target) if applies else None for target in targets]
            shown = [f"{need:,}" if need else f"over {first.cell.budgets[-1]:,}" * applies for need in needs]
            rows.append(
                [contest.title if not rank else "", standing.policy, *shown, _micro(deciding), _micro(simulating)]
            )
            records.append(
                {"problem": contest.title, "policy": standing.policy}
                | {f"budget_for_pcs_{target:g}": need or "" for target, need in zip(targets, needs, strict=True)}
                | {"microseconds_deciding": deciding, "microseconds_simulating": simulating}
            )
    header = [
        "problem",
        found[0].kind,
        *(f"budget for PCS {target:g}" for target in targets),
        "deciding (µs)",
        "simulating (µs)",
    ]
    reach = "A budget is the first from which the estimated PCS stays at the target. " * bool(targets)
    caption = f"{reach}Times are for one observation on one core."
    return Table("effort", header, rows, records, caption, 2)


def _micro(microseconds: float) -> str:
    return f"{microseconds:,.0f}" if microseconds >= 10 else f"{microseconds:.2g}"


def _by_problem(store: Store, results: list[CellResult], styles: Looks) -> list[Section]:
    metrics, kind = shown_metrics(result.cell for result in results), results[0].cell.kind
    # Beside a gap, the value is the same curve moved by the optimum.
    drawn = {metric: [each for each in results if metric != "value" or "gap" not in each.curves] for metric in metrics}
    curves: Parts = [
        Plot(
            metric,
            figures.curves(own, metric, styles),
            f"{name_of(metric, kind).capitalize()} against the budget, with 95% bands."
            + " A panel whose values span a wide range has a logarithmic axis." * (metric in NON_NEGATIVE),
        )
        for metric, own in drawn.items()
        if own
    ]
    sections = [Section("Curves", curves)]
    if kind == "solver":
        caption = "The scores at the final budget. A steep line is a solver that varies little."
        plot = Plot("final_scores", figures.final_scores(store, results, styles), caption)
        return [*sections, Section("From one replication to another", [plot])]
    if "value" in metrics:
        caption = "The true value of what each policy selected at the final budget. A narrow peak is a safe choice."
        plot = Plot("value_distribution", figures.value_distribution(store, results, styles), caption)
        sections.append(Section("Risk of the selection", [plot]))
    if any(len(result.risk) for result in results):
        caption = "Mean estimated probabilities (marks) and exact ones (bars). The dashed line is α."
        sections.append(Section("Risk sets", [Plot("risk", figures.risk_probabilities(results, styles), caption)]))
    caption = "Each alternative's share of all observations, the first stage included."
    plot = Plot("allocation", figures.allocation(results, styles), caption)
    return [*sections, Section("Where the observations went", [plot])]


def _across_problems(contest: Contest, styles: Looks) -> list[Section]:
    shown = Contest(contest.title, contest.metric, contest.standings[:MOST_POLICIES])
    if len(shown.standings) < 2:
        return []
    profile = (
        f"Performance profile: on what share of the problems is a {contest.kind} within some margin of the best one "
        "there?"
    )
    spread = f"Differences problem by problem. To the right of zero, {shown.standings[0].policy} did better."
    plots: Parts = [
        Plot("profile", figures.performance_profile(shown, styles), profile),
        Plot("differences", figures.differences(shown, styles), spread),
    ]
    return [Section(f"Across {len(shown.standings[0].results)} problems", plots)]
