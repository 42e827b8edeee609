"""`python -m orchestrator`."""

import signal
import sys
from pathlib import Path
from types import FrameType
from typing import Any

from orchestrator.ask_tell.compare import compare_with_keys
from orchestrator.config.catalogue import Catalogue
from orchestrator.config.checking import checked
from orchestrator.config.compose import Composed, compose, keys_of
from orchestrator.config.hydra_habits import Flags, runs_of
from orchestrator.config.schema import StudyConfig, read_config
from orchestrator.console import say, show
from orchestrator.data.source import DataFile
from orchestrator.errors import RunError, UserError
from orchestrator.invocation import Invocation, as_yaml, command_line
from orchestrator.launch import plan_for, prepared
from orchestrator.redaction import redact
from orchestrator.report.build import write_report
from orchestrator.study.plan import StudyPlan
from orchestrator.sweep.dry_run import dry_run
from orchestrator.sweep.plan import Plan, plan_sweep
from orchestrator.sweep.run import run_plan
from orchestrator.upgrade.sweeps import with_earlier_folders
from orchestrator.user.calling.simulator import replay

USAGE = """\
Find the best of several alternatives when each simulation run is noisy and costly.

  python -m orchestrator +sweep=NAME [key=value ...]    compare policies over many replications
  python -m orchestrator +study=NAME [key=value ...]    run one policy once, and get a recommendation
  python -m orchestrator compare FILE [key=value ...]   judge runs made elsewhere: alternative=COLUMN objective=COLUMN
  python -m orchestrator report FOLDER                  rebuild report.html, also while a sweep runs

Common keys:
  replications=1000 budget=500 seed=1      the size of the run, and its random streams
  policies=[kg,ocba] problems=[queue]      narrow the grid, or bring in other names
  problems.queue.customers=[500,2000]      set a parameter; a list is a further axis of the grid
  confidence=0.95 time_limit=3600          further ways for a study to stop
  output=FOLDER                            where results go (outputs/NAME); the same command resumes
  dry_run=true                             show a sweep's grid, what is stored and the time left
  -m seed=1,2,3                            run once for each value, into folders inside output
  --cfg job                                print the config, and run nothing
  cluster.workers=8 cluster.address=HOST:PORT tracking.uri=URI

Files in ./conf (or --config-dir FOLDER) are found too, and win over bundled ones of the same name."""

HEADINGS = {
    "sweep": "Sweeps",
    "study": "Studies",
    "policy": "Policies",
    "solver": "Solvers",
    "problem": "Problems",
    "selection": "Selection rules",
    "stopping": "Stopping rules",
}


def help_text(catalogue: Catalogue) -> str:
    sections = [USAGE]
    for group, heading in HEADINGS.items():
        lines = [f"  {name:<22}{catalogue.description(group, name)}" for name in catalogue.names(group)]
        sections.append("\n".join([f"{heading}:", *lines]))
    return "\n\n".join(sections)


def _compare(arguments: list[str]) -> int:
    if len(arguments) < 2:
        raise UserError("name a table of runs: python -m orchestrator compare runs.csv alternative=plan objective=cost")
    keys = keys_of([argument.removeprefix("--") for argument in arguments[2:]])
    file: dict[str, Any] = {
        "file": arguments[1],
        **{name: keys.pop(name) for name in ("sheet", "decimal", "encoding", "text") if name in keys},
    }
    output = Path(keys.pop("output", None) or Path("outputs", f"compare_{Path(arguments[1]).stem}")).expanduser()
    result = compare_with_keys(checked("file", DataFile, file), keys, output, command_line(arguments))
    show(f"{result!r}\n\nResults: {output}\nReport:  {output / 'report.html'}")
    return 0


def _run(arguments: list[str]) -> int:
    if arguments[:1] == ["report"]:
        if len(arguments) != 2:
            raise UserError("name one output folder: python -m orchestrator report outputs/demo")
        show(f"Report:  {write_report(Path(arguments[1]))}")
        return 0
    if arguments[:1] == ["compare"] and not {"-h", "--help"} & set(arguments):
        return _compare(arguments)
    flags = Flags.of(arguments)
    catalogue = Catalogue(Path(flags.folder or "conf"))
    if not flags.overrides or {"-h", "--help"} & set(flags.overrides):
        show(help_text(catalogue))
        return 0
    runs = runs_of(flags.overrides, catalogue) if flags.multirun else [("", flags.overrides)]
    if flags.cfg:
        show(
            "---\n".join(_config_text(compose(overrides, catalogue, flags.resolve), flags) for _, overrides in runs),
            end="",
        )
        return 0
    start = ["--config-dir", flags.folder] if flags.folder else []
    plans = [
        _planned(start + overrides if flags.multirun else arguments, overrides, name, catalogue)
        for name, overrides in runs
    ]
    failures = []
    for number, (plan, invocation) in enumerate(plans, 1):
        if len(plans) > 1:
            say(f"Run {number} of {len(plans)}: {invocation.command}")
        try:
            _carry_out(plan, invocation)
        except RunError as error:
            if len(plans) == 1:
                raise
            say(f"error: {error}")
            failures.append(runs[number - 1][0])
    if failures:
        raise RunError(f"these runs failed: {'; '.join(failures)}")
    return 0


def _config_text(composed: Composed, flags: Flags) -> str:
    shown: Any = composed.values
    for key in flags.package.split(".") if flags.package else ():
        if not isinstance(shown, dict) or key not in shown:
            raise UserError(f"--package: the config has no {flags.package}")
        shown = shown[key]
    return redact(as_yaml(shown))


def _planned(
    arguments: list[str], overrides: list[str], subfolder: str, catalogue: Catalogue
) -> tuple[Plan | StudyPlan, Invocation]:
    composed = compose(overrides, catalogue)
    if subfolder:
        output = composed.values["output"] = str(
            Path(composed.values.get("output") or Path("outputs", composed.name), subfolder)
        )
        arguments = [*arguments, f"output={output}"]
    invocation = Invocation.of(arguments, composed, catalogue)
    if composed.kind == "sweep":
        plan = plan_sweep(composed, catalogue)
        return with_earlier_folders(plan, invocation.output(plan.config)), invocation
    return plan_for(
        composed.values, catalogue, invocation.output(read_config(StudyConfig, composed.values))
    ), invocation


def _carry_out(plan: Plan | StudyPlan, invocation: Invocation) -> None:
    if plan.config.replay is not None:
        show(f"The call returned {replay(plan.config.replay, plan.simulators())!r}")
        return
    if isinstance(plan, Plan) and plan.config.dry_run:
        show(dry_run(plan, invocation.output(plan.config)))
        return
    if isinstance(plan, StudyPlan):
        study = prepared(plan, invocation, invocation.output(plan.config))
        try:
            study.run()
        finally:
            if study.result is not None:
                show("\n".join([repr(study.result), "", *study.directions]))
        return
    outcome = run_plan(plan, invocation)
    show(outcome.text)
    if outcome.failures:
        raise RunError(f"these cells failed: {', '.join(outcome.failures)}. Their errors are above, and in sweep.json.")


def main(arguments: list[str]) -> int:
    received: list[int] = []

    def stop(number: int, _: FrameType | None) -> None:
        received.append(number)
        if len(received) == 1:  # a second one must not cut the tidying short
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        return _run(arguments)
    except (UserError, RunError) as error:
        say(f"error: {error}")
        return 2 if isinstance(error, UserError) else 1
    except KeyboardInterrupt:
        say("Stopped. Finished work is stored: run the same command again to resume.")
        return 128 + (received or [signal.SIGINT])[0]
