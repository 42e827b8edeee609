"""Findings as sentences, grouped once for the terminal, a notebook and the report."""

from dataclasses import dataclass, field

from orchestrator.answer import gain_prose, precision_prose, question_prose, search_prose, sureness_prose
from orchestrator.answer.findings import Findings, Risk
from orchestrator.answer.phrases import listed
from orchestrator.answer.rows import best_rows
from orchestrator.answer.searched import Searched
from orchestrator.console import counted, table

NO_GAIN = 1.25  # a variance ratio from common random numbers below this is within the noise of a few dozen runs
ENDINGS = {
    "budget": "the budget was spent",
    "time": "the time limit was reached",
    "confidence": "the confidence target was met",
    "precision": "the precision was reached",
    "alike": "the leading alternatives are alike",
    "on_limit": "the runs sit on a limit, and more cannot settle it",
    "constant": "the outputs never varied",
    "failure": "a call of the simulator failed",
    "interrupted": "it was interrupted",
    "rule": "the policy's stopping rule ended it",
    "open": "more can be added",
}
# Notes are stored as plain text, so a phrase tells their kind. Any other note is a doubt, which is never folded away.
UNIT_PHRASE = "is a duration, and is counted in"
ASSUMPTION_PHRASES = (
    "A rare windfall was not ruled out",
    "changed after a look at these runs",
    "There is no classical one-look answer",
    "The alternatives differ in their number of runs",
    "Outputs that the question does not use",
)


@dataclass
class Answer:
    """All that a result says, in the order in which it is read. The table comes before the assumptions."""

    headline: str
    terms: list[str] = field(default_factory=list)  # what the headline's words mean
    gain: list[str] = field(default_factory=list)
    sureness: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def opening(self) -> list[str]:
        """The lines between the headline and the table."""
        return [*self.terms, *self.gain, *self.sureness, *(f"Warning: {each}" for each in self.warnings), *self.doubts]

    def sentences(self) -> list[str]:
        """All but the headline and the warnings."""
        return [*self.terms, *self.gain, *self.sureness, *self.doubts, *self.assumptions]


def answer_of(found: Findings) -> Answer:
    answer = (
        _search(found, found.search) if found.search else _estimation(found) if found.precision else _selection(found)
    )
    answer.terms, answer.warnings = question_prose.terms(found), _warnings(found)
    answer.assumptions = [*filter(None, [found.assumptions]), *answer.assumptions]
    for note in found.notes:
        is_assumption = any(phrase in note for phrase in ASSUMPTION_PHRASES)
        (answer.terms if UNIT_PHRASE in note else answer.assumptions if is_assumption else answer.doubts).append(note)
    answer.assumptions += filter(None, [_pairing(found.pairing_gain)])
    if found.risk:
        _add_risk(answer, found.risk, sureness_prose.of_these(found))
    return answer


def _estimation(found: Findings) -> Answer:
    sureness = precision_prose.sureness(found) + sureness_prose.too_few(found)
    return Answer(precision_prose.headline(found), sureness=sureness)


def _search(found: Findings, search: Searched) -> Answer:
    answer = Answer(search_prose.headline(found), sureness=search_prose.sureness(found, search))
    answer.gain = question_prose.details(found) + search_prose.gain(found, search)
    answer.doubts, answer.assumptions = search_prose.doubts(search) + _alike(found), search_prose.assumptions(search)
    return answer


def _selection(found: Findings) -> Answer:
    answer = Answer(question_prose.headline(found))
    answer.gain = question_prose.details(found) + gain_prose.gain(found)
    answer.sureness = [*sureness_prose.sureness(found), *filter(None, [found.guarantee])]
    # Beside a conclusive answer, the classical one adds nothing to the decision.
    (answer.assumptions if found.conclusive else answer.sureness).extend(sureness_prose.one_look(found))
    answer.doubts = _alike(found)
    return answer


def _alike(found: Findings) -> list[str]:
    if not found.alike:
        return []
    return [
        f"These are alike: {listed([found.focus, *found.alike])} gave the very same output in every run that they "
        "shared. If they differ only in rare events, lower rarest."
    ]


def _warnings(found: Findings) -> list[str]:
    lines = [*(caution for reading in found.readings for caution in reading.cautions()), *found.warnings]
    lines += search_prose.warnings(found.search) if found.search else []
    if retried := {label: count for label, count in found.failures.items() if label not in found.dropped}:
        most = max(retried, key=lambda label: retried[label])
        lines.append(
            f"{counted(sum(retried.values()), 'call')} failed, and had to be retried with fresh numbers "
            f"({retried[most]:,} for {most}). The means are of the runs that succeed, so they are biased if those that "
            "fail are unusual."
        )
    if found.dropped:
        label, fault = next(iter(found.dropped.items()))
        lines.append(
            f"These failed and were dropped, so the answer is among the rest: {listed(list(found.dropped))}. "
            f"On {label}, the simulator {fault}."
        )
    return lines


def _pairing(gain: float | None) -> str | None:
    if gain is None:
        return None
    if gain < NO_GAIN:
        return (
            "Common random numbers gained nothing. The alternatives may be seeded differently, or draw in different "
            "orders: give each source of randomness its own stream. In Python, take them from rng.spawn."
        )
    times = "over 1,000" if gain > 1000 else f"{gain:.0f}" if gain >= 10 else f"{gain:.1f}"
    return f"Common random numbers cut the variance of the closest comparison {times} times."


def _add_risk(answer: Answer, risk: Risk, of_these: str) -> None:
    margin = f" by more than {risk.delta:g}" if risk.delta else ""
    question = f"beat {risk.candidate}{margin} with a probability over {risk.alpha:.0%}"
    if rivals := sorted(risk.risk_set, key=lambda label: -risk.probabilities[label]):
        named = listed([f"{label} ({risk.probabilities[label]:.0%})" for label in rivals])
        answer.doubts.append(f"Given how limited the input data are, these might {question}: {named}.")
    else:
        rival = f"none{of_these}" if of_these else "no alternative"
        answer.sureness.append(f"Even allowing for the limited input data, {rival} would {question}.")
    (answer.sureness if risk.robust_choice == risk.candidate else answer.doubts).append(
        f"The choice{of_these} with the best worst case over {risk.robust_draws} plausible inputs is "
        f"{risk.robust_choice}, at about {risk.robust_value:.4g}."
    )
    answer.assumptions.append(
        "The risk set's probabilities also count the noise of the simulation, so a larger budget can change them."
    )


def footnote(found: Findings) -> str:
    aside = f": {found.risk.observations:,} for the risk set, and those in the table" if found.risk else ""
    aside = search_prose.runs(found, found.search) if found.search and found.search.solver else aside
    return f"{counted(found.observations, 'observation')}{aside}; {ENDINGS[found.ended]}."


def as_text(found: Findings) -> str:
    answer = answer_of(found)
    lines = [answer.headline, *answer.opening(), "", table(*best_rows(found)), ""]
    return "\n".join([*lines, *answer.assumptions, footnote(found)])
