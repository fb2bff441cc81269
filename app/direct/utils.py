"""Whole collections as tables, as in `opendssdirect.utils`. Without pandas they are dicts."""

from __future__ import annotations

import importlib.util
import json
import warnings
from collections.abc import Callable
from collections.abc import Iterator as _Iterator
from typing import Any

from dssflow.dssparse.exchange.json_layout import JSONFlags
from dssflow.model.core.errors import DSSWarning

_PER_CONDUCTOR = ("x", "h", "units")
is_pandas_installed = importlib.util.find_spec("pandas") is not None


def _engine(dss: Any) -> Any:
    from . import dss as default

    return default if dss is None else dss


def _table(rows: dict[str, dict[str, Any]]) -> Any:
    if not is_pandas_installed:
        warnings.warn(
            DSSWarning("pandas is missing; install it, or the tables extra"), stacklevel=3
        )
        return rows
    import pandas as pd

    return pd.DataFrame(rows).T


class Iterator:
    """Activates each object of a collection in turn, and yields one of its calls."""

    def __init__(self, module: Any, function: str) -> None:
        self.module, self.function = module, function

    def __iter__(self) -> _Iterator[Callable[..., Any]]:
        return (getattr(member, self.function) for member in self.module)


def run_command(text: str, dss: Any = None) -> str:
    """Run each line, and return all that they answered."""
    engine, answers = _engine(dss), []
    for line in text.splitlines():
        engine.Text.Command(line)
        answers.append(engine.Text.Result())
    return "\n".join(answers).strip()


def getmembers(module: Any) -> _Iterator[tuple[str, Callable[..., Any]]]:
    """The name and the call of each column that `to_dataframe` reads."""
    return ((name, getattr(module, name)) for name in module._columns.split())


def to_dataframe(module: Any) -> Any:
    return _table({each.Name(): {name: get() for name, get in getmembers(each)} for each in module})


def _clean_data(data: Any, class_name: str, dss: Any = None) -> Any:
    """Give a geometry the positions of all its conductors, and not of one."""
    engine = _engine(dss)
    for each in engine.ActiveClass if class_name.lower() == "linegeometry" else ():
        whole = json.loads(engine.Element.ToJSON(JSONFlags.Full | JSONFlags.LowercaseKeys))
        row = data[f"{class_name}.{each.Name()}"]
        row |= {name: whole[name.lower()] for name in row if name.lower() in _PER_CONDUCTOR}
    return data


def class_to_dataframe(
    class_name: str,
    dss: Any = None,
    transform_string: Callable[[str], Any] | None = None,
    clean_data: Callable[[Any, str], Any] | None = None,
) -> Any:
    """Every property, as text, of every object of a class."""
    engine, transform = _engine(dss), transform_string or _evaluate_expression
    engine.Circuit.SetActiveClass(class_name)
    rows = {}
    for each in engine.ActiveClass:
        names = engine.Element.AllPropertyNames()
        row = {name: transform(engine.Properties.Value(str(n))) for n, name in enumerate(names, 1)}
        rows[f"{class_name}.{each.Name()}"] = row
    return _table(
        clean_data(rows, class_name) if clean_data else _clean_data(rows, class_name, engine)
    )


def _evaluate_expression(text: str) -> Any:
    """Brackets make a list and parentheses a tuple, of what the commas part."""
    for (opener, closer), sequence in (("[]", list), ("()", tuple)):
        if text.startswith(opener) and text.endswith(closer):
            entries = (entry.strip() for entry in text.strip(opener + closer).split(","))
            return sequence(_evaluate_expression(entry) for entry in entries if entry)
    return {"true": True, "false": False}.get(text.lower(), text)


def monitor_to_dataframe(dss: Any = None) -> Any:
    """The samples of the active monitor."""
    monitors = _engine(dss).Monitors
    columns = ["hour", "second", *(name.strip() for name in monitors.Header())]
    samples = monitors.AsMatrix()
    if not is_pandas_installed:
        return dict(zip(columns, () if samples is None else samples.T, strict=False))
    import pandas as pd

    return pd.DataFrame(samples, columns=columns)


def _of(collection: str) -> Callable[..., Any]:
    return lambda dss=None: to_dataframe(getattr(_engine(dss), collection))


capacitors_to_dataframe = _of("Capacitors")
fuses_to_dataframe = _of("Fuses")
generators_to_dataframe = _of("Generators")
isource_to_dataframe = _of("Isource")
lines_to_dataframe = _of("Lines")
loads_to_dataframe = _of("Loads")
loadshape_to_dataframe = _of("LoadShape")
meters_to_dataframe = _of("Meters")
monitors_to_dataframe = _of("Monitors")
pvsystems_to_dataframe = _of("PVsystems")
reclosers_to_dataframe = _of("Reclosers")
regcontrols_to_dataframe = _of("RegControls")
relays_to_dataframe = _of("Relays")
sensors_to_dataframe = _of("Sensors")
transformers_to_dataframe = _of("Transformers")
vsources_to_dataframe = _of("Vsources")
xycurves_to_dataframe = _of("XYCurves")
