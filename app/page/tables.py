"""The page's tables. Cells of the columns `bus`, `element` and `name` point to the map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dssflow.dssparse.reports.results import Columns, texts
from dssflow.model.core.errors import DSSWarning
from dssflow.solver.diagnosis.check import as_finding
from dssflow.solver.diagnosis.findings import Finding
from dssflow.solver.diagnosis.review import Review
from dssflow.solver.diagnosis.violations import UNITS

from .document import Data, numbers
from .excerpts import Excerpts


def table(title: str, columns: Columns, note: str = "") -> Data:
    """A column `script` holds what `Excerpts.cite` gave."""
    return {
        "title": title,
        "note": note,
        "columns": [
            {
                "name": name,
                "isNumeric": values.dtype.kind in "fiu",
                "values": numbers(values) if values.dtype.kind == "f" else values.tolist(),
            }
            for name, values in columns.items()
        ],
    }


def findings_table(
    findings: Sequence[Finding], warnings: Sequence[DSSWarning], excerpts: Excerpts
) -> Data:
    rows = [
        *(as_finding("error", each.error) for each in warnings if each.error),
        *findings,
        *(
            Finding("warning", each.message, "", "", each.location)
            for each in warnings
            if not each.error
        ),
    ]
    columns = {
        "kind": texts(each.kind for each in rows),
        "element": texts(each.element for each in rows),
        "message": texts(f"{each.message}\n{each.fix}".strip() for each in rows),
        "script": excerpts.column(each.location for each in rows),
    }
    return table("Findings", columns, "" if rows else "No problems found.")


def violations_table(review: Review, excerpts: Excerpts, *, is_series: bool) -> Data:
    found = review.violations()
    values, limits = np.array([(each.value, each.limit) for each in found]).reshape(-1, 2).T
    columns: Columns = {
        "kind": texts(each.kind for each in found),
        "name": texts(each.name for each in found),
        "value": values,
        "limit": limits,
        "unit": texts(UNITS[each.kind] for each in found),
        "% of limit": (100.0 * values / limits).round(1),
        **({"hour": np.array([each.hour for each in found])} if is_series else {}),
        "script": excerpts.column(each.element.location for each in found),
    }
    note = "Each node and element once, at its worst step." if is_series else ""
    return table("Violations", columns, note if found else "None.")
