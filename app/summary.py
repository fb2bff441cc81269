"""What a script's run comes to, as data and as labelled lines of text."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from dssflow.circuit import Circuit
from dssflow.faults import fault_extremes
from dssflow.solution import Solution
from dssflow.solver.diagnosis.limits import Course
from dssflow.solver.diagnosis.review import Review, review_of
from dssflow.solver.diagnosis.violations import UNITS, Violation

Facts = dict[str, Any]

# For each kind of violation: its label, and what is counted.
_VIOLATIONS = {
    "dead": ("Without voltage", "node"),
    "undervoltage": ("Low voltages", "node"),
    "overvoltage": ("High voltages", "node"),
    "overload": ("Overloads", "element"),
    "unserved": ("Load not served", "load"),
}
_NO_BASE = "unknown: no energised bus has a base (Set VoltageBases, CalcVoltageBases)"


def series_review(circuit: Circuit) -> Review | None:
    """Of the time steps since the mode was last set, if there were any."""
    interpreter = circuit._interpreter
    interpreter.model.catch_up()
    return interpreter.review if interpreter.review and interpreter.review.steps else None


def summarise(circuit: Circuit, solution: Solution) -> Facts:
    last, series = review_of(solution._frame), series_review(circuit)
    source, losses = solution.source_power, solution.losses
    violations, course = _violations(last), last.course()
    return {
        "circuit": circuit.name,
        "converged": solution.converged,
        "failed_hours": circuit._interpreter.simulation.records.failed_hours,
        "iterations": solution.iterations,
        "control_iterations": solution.control_iterations,
        "nodes": len(solution.voltages),
        "dead_nodes": violations["dead"]["count"],
        **_extremes(course),
        "source_kw": source.real,
        "source_kvar": source.imag,
        "loss_kw": losses.real,
        "loss_kvar": losses.imag,
        "unserved_kw": float(course.unserved_kw.sum()),
        "violations": violations,
        "taps": solution.taps,
        "series": series and _series(series),
        "faults": fault_extremes(circuit._interpreter.simulation),
        "files": [str(path) for path in circuit.files_written],
        "warnings": [str(warning) for warning in circuit.warnings if not warning.error],
        "errors": [
            {key: getattr(error, key) for key in ("file", "line", "column", "message")}
            for error in circuit.errors
        ],
    }


def _series(review: Review) -> Facts:
    course = review.course()
    peak = int(course.source_kw.argmax()) if len(course.hours) else None
    return {
        "steps": review.steps,
        **_extremes(course),
        "peak": None
        if peak is None
        else {"source_kw": float(course.source_kw[peak]), "hour": float(course.hours[peak])},
        **{f"{name}_kwh": kwh for name, kwh in review.kwh.items()},
        "tap_moves": dict(review.tap_moves),
        "violations": _violations(review),
    }


def _extremes(course: Course) -> Facts:
    extremes: Facts = {}
    for key, pu, nodes, pick in (
        ("lowest_voltage", course.lowest_pu, course.lowest_node, np.nanargmin),
        ("highest_voltage", course.highest_pu, course.highest_node, np.nanargmax),
    ):
        extremes[key] = None
        if np.isfinite(pu).any():
            step = pick(pu)
            hour = float(course.hours[step])
            extremes[key] = {"node": nodes[step], "pu": float(pu[step]), "hour": hour}
    return extremes


def _violations(review: Review) -> Facts:
    by_kind: dict[str, list[Violation]] = {kind: [] for kind in UNITS}
    for violation in review.violations():
        by_kind[violation.kind].append(violation)
    return {
        kind: {
            "count": len(found),
            "worst": {key: getattr(found[0], key) for key in ("name", "value", "limit", "hour")}
            if found
            else None,
        }
        for kind, found in by_kind.items()
    }


def labelled(summary: Facts) -> Iterator[tuple[str, str]]:
    """After a time series, extremes and violations are those of the whole run."""
    series = summary["series"]
    whole, state = series or summary, "converged" if summary["converged"] else "did not settle"

    def when(found: Facts) -> str:
        return f", hour {found['hour']:.8g}" if series else ""

    yield "Circuit", f"{summary['circuit']}, {summary['nodes']} nodes"
    ending = f"{state} in {summary['iterations']} iterations"
    yield "Solution", f"{_count(series['steps'], 'step')}; the last {ending}" if series else ending
    if summary["failed_hours"]:
        yield "Failed steps", f"{len(summary['failed_hours']):,}"
    for label in ("Lowest voltage", "Highest voltage"):
        found = whole[label.lower().replace(" ", "_")]
        yield label, f"{found['pu']:.4f} pu at {found['node']}{when(found)}" if found else _NO_BASE
    passed = {kind: found for kind, found in whole["violations"].items() if found["count"]}
    for kind, found in passed.items():
        (label, noun), worst = _VIOLATIONS[kind], found["worst"]
        amount = _count(found["count"], noun)
        if kind == "unserved":
            unit = "kWh" if series else "kW"
            amount = f"{whole[f'unserved_{unit.lower()}']:,.2f} {unit} at {amount}"
        yield label, f"{amount}{_worst(kind, **worst)}{when(worst)}"
    if not passed:
        yield "Violations", "none"
    yield from _energy(series) if series else _power(summary)
    if summary["taps"]:
        taps = ", ".join(f"{name} {tap:+d}" for name, tap in summary["taps"].items())
        yield "Last taps" if series else "Taps", taps
    for end, found in (summary["faults"] or {}).items():
        yield f"{end.capitalize()} fault", "{amps:,.0f} A, {kind} at {bus}".format_map(found)
    for error in summary["errors"]:
        yield "Passed over", "{file}:{line}: {message}".format_map(error)
    yield from (("Wrote", path) for path in summary["files"])


def _worst(kind: str, name: str, value: float, limit: float, hour: float) -> str:
    if kind == "dead":
        return f"; first {name}"
    if kind == "overload":
        return f"; worst {name}, {100.0 * value / limit:,.1f}% of {limit:,.1f} A"
    if kind == "unserved":
        return f"; worst {name}, which gets {value:,.2f} of {limit:,.2f} kW"
    side = "below" if kind == "undervoltage" else "above"
    return f" {side} {limit:g} pu; worst {name}, {value:.4f} pu"


def _power(summary: Facts) -> Iterator[tuple[str, str]]:
    for label, key in (("Source power", "source"), ("Losses", "loss")):
        yield label, f"{summary[f'{key}_kw']:.2f} kW, {summary[f'{key}_kvar']:.2f} kvar"


def _energy(series: Facts) -> Iterator[tuple[str, str]]:
    if peak := series["peak"]:
        yield "Peak power", f"{peak['source_kw']:,.2f} kW, hour {peak['hour']:.8g}"
    for label, key in (("Source energy", "source"), ("Load energy", "load"), ("Losses", "loss")):
        yield label, f"{series[f'{key}_kwh']:,.2f} kWh"
    if moves := series["tap_moves"]:
        yield "Tap moves", ", ".join(f"{name} {count:,}" for name, count in moves.items())


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
