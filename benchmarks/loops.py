"""Time the jobs that go one step after another, as a share of OpenDSS's time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any

import numpy as np

import dssflow
import jobs
from common import Plan, duration, opendss, print_table
from generated_feeders import solar_suburb
from timing import Race, Run, best, race, timed

# The steps of each job on each feeder. A time series ends while its devices are at work.
_STEPS = {
    jobs.SetLoads: {"IEEE 123": 240, "8500-node": 12},
    jobs.StepDays: {"IEEE 123": 480, "8500-node": 32},
    jobs.AddPV: {"IEEE 123": 48, "8500-node": 8},
    jobs.OpenLines: {"IEEE 123": 48, "8500-node": 8},
    jobs.ReadAll: {"IEEE 123": 24},
    jobs.CompileAgain: {"IEEE 13": 24, "IEEE 123": 12},
    jobs.PeakShaving: {"IEEE 13": 1501, "IEEE 123": 733},
    jobs.VoltVar: {"IEEE 123": 528, "8500-node": 48},
}
_MODES = {"volt-var": jobs.VOLT_VAR, "volt-var and volt-watt": jobs.VOLT_VAR_AND_WATT}
_HOMES, _STEPS_A_DAY = 1000, 24
_COLUMNS = "With numba, of OpenDSS's time", "Without", "Difference"


def loops(plan: Plan) -> None:
    def rows() -> Iterator[list[str]]:
        results = []
        for job, sizes in _STEPS.items():
            for feeder in filter(plan.scripts.get, sizes):
                steps = plan.size(sizes[feeder])
                start = partial(job, script=plan.scripts[feeder], steps=steps)
                results.append(_race(f"{job.title}, {feeder}", start, plan))
                yield [job.title, feeder, f"{steps:,}", *_cells(results[-1], steps)]
        if results:
            theirs, *ours = map(geometric_mean, zip(*(each[:3] for each in results), strict=True))
            yield ["geometric mean", "", "", "", *(f"**{each / theirs:.2f}**" for each in ours), ""]

    print_table(["Job", "Feeder", "Steps", "OpenDSS, a step", *_COLUMNS], rows())


def whole_script(plan: Plan) -> None:
    if script := plan.scripts.get("StoCtrl_SeasonTarget"):
        title = f"`{script.parent.name}/{script.name}`"
        if plan.is_quick:
            hours = plan.size(8760)
            script.write_text(script.read_text().replace("=yearly", f"=yearly number={hours}"))
            title += f", with years of {hours:,} hours"
        result = _race(title, partial(jobs.WholeScript, script=script, steps=1), plan)
        print_table(["Script", "OpenDSS", *_COLUMNS], [[title, *_cells(result, 1)]])


def inverters(plan: Plan) -> None:
    homes, script = plan.size(_HOMES), plan.scratch / "suburb.dss"
    feeder = [*solar_suburb(homes, _STEPS_A_DAY), jobs.CURVES]
    members = [f"h{home} derlist=[pvsystem.h{home}]" for home in range(homes)]

    def row(name: str, *, one_each: bool) -> list[str]:
        controls = members if one_each else ["all"]
        script.write_text(
            "\n".join(feeder + [f"New InvControl.{c} {_MODES[name]}" for c in controls])
        )
        start = partial(jobs.OneDay, script=script, steps=_STEPS_A_DAY)
        cells = _cells(_race(f"{homes} inverters, {name}", start, plan), _STEPS_A_DAY)
        return [name, "one each" if one_each else "one", *cells]

    print_table(
        [f"{homes:,} inverters, {_STEPS_A_DAY} steps", "InvControls", "OpenDSS, a step", *_COLUMNS],
        (row(name, one_each=one_each) for name in _MODES for one_each in (False, True)),
    )


def _race(title: str, start: Callable[[Any], jobs.Job], plan: Plan) -> Race:
    def attempt(new_engine: Callable[[], Any]) -> Run:
        job = start(new_engine())
        seconds, readings = timed(lambda: list(job.run()))
        return Run(seconds, np.concatenate(readings))

    theirs = best(partial(attempt, opendss), plan.repeats)
    return race(title, theirs, partial(attempt, dssflow.dss.NewContext), plan.repeats)


def _cells(result: Race, steps: int) -> list[str]:
    ours = [
        f"{duration(seconds / steps)}, **{seconds / result.opendss:.2f}**"
        for seconds in (result.with_numba, result.without_numba)
    ]
    return [duration(result.opendss / steps), *ours, f"{result.difference:.0e}"]
