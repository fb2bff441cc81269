"""A loaded circuit as a network of power-grid-model, and its asymmetric batch.

It converts what the European LV feeder has: one source, three-phase lines given by sequence
values, delta-wye transformers, and one-phase loads of constant power. Comparing the voltages shows
whether a circuit has anything else.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import power_grid_model as pgm

import dssflow

_CLOSED = {"from_status": 1, "to_status": 1}


class GridModel:
    def __init__(self, circuit: dssflow.Circuit) -> None:
        self._buses: dict[str, int] = {}
        places = [self._place(node) for node in circuit.nodes]
        self._rows, self._phases = np.transpose(places)
        self._ids = 0
        rated = np.zeros(len(self._buses))
        rated[self._rows] = math.sqrt(3.0) * circuit.solve().base_volts
        source = circuit.vsources["source"]
        records = {
            "node": [{"u_rated": volts} for volts in rated],
            "source": [self._source(source, rated[self._bus(source.bus1)])],
            "line": [self._line(each) for each in circuit.lines.values()],
            "transformer": [self._transformer(each) for each in circuit.transformers.values()],
            "asym_load": [self._load(each) for each in circuit.loads.values()],
        }
        arrays = {kind: self._array(kind, rows) for kind, rows in records.items()}
        self._loads = arrays["asym_load"]
        self._model = pgm.PowerGridModel(arrays, system_frequency=source.frequency)

    def scenarios(self, load_scale: np.ndarray) -> dict[str, Any]:
        """`load_scale` is [scenario, load], as `solve_batch` takes it."""
        update = {"id": np.tile(self._loads["id"], (len(load_scale), 1))}
        for power in ("p_specified", "q_specified"):
            update[power] = load_scale[:, :, None] * self._loads[power]
        return {"asym_load": update}

    def solve(self, scenarios: dict[str, Any], tolerance: float, threads: int) -> Any:
        """By iterative currents, which factors Y once as we do, and for the voltages alone."""
        return self._model.calculate_power_flow(
            symmetric=False,
            error_tolerance=tolerance,
            max_iterations=200,
            calculation_method=pgm.CalculationMethod.iterative_current,
            update_data=scenarios,
            threading=threads,
            output_component_types={"node": ["u", "u_angle"]},
        )["node"]

    def voltages(self, solved: Any) -> np.ndarray:
        """Complex volts, [scenario, node], in the order of the circuit's nodes."""
        size, angle = (solved[each][:, self._rows, self._phases] for each in ("u", "u_angle"))
        return size * np.exp(1j * angle)

    def _bus(self, spec: str) -> int:
        return self._buses.setdefault(spec.partition(".")[0].lower(), len(self._buses))

    def _place(self, node: str) -> tuple[int, int]:
        return self._bus(node), int(node.split(".")[1]) - 1

    def _array(self, kind: str, rows: list[dict[str, Any]]) -> np.ndarray:
        """Nodes come first, so that a node's id is its row."""
        array = pgm.initialize_array("input", kind, len(rows))
        array["id"] = self._ids + np.arange(len(rows))
        self._ids += len(rows)
        for field in rows[0]:
            array[field] = [row[field] for row in rows]
        return array

    def _source(self, source: Any, rated_volts: float) -> dict[str, Any]:
        # Both sequences share one R/X here, which no load behind a delta winding can tell.
        return {
            "node": self._bus(source.bus1),
            "status": 1,
            "u_ref": source.pu * 1e3 * source.basekv / rated_volts,
            "u_ref_angle": math.radians(source.angle),
            "sk": rated_volts**2 / abs(source.z1),
            "rx_ratio": source.r1 / source.x1,
            "z01_ratio": abs(source.z0 / source.z1),
        }

    def _line(self, line: Any) -> dict[str, Any]:
        record = {"from_node": self._bus(line.bus1), "to_node": self._bus(line.bus2), **_CLOSED}
        matrices = {"r": (line.rmatrix, 1.0), "x": (line.xmatrix, 1.0), "c": (line.cmatrix, 1e-9)}
        for name, (triangle, unit) in matrices.items():
            mutual, own = (line.length * unit * each for each in triangle[1])
            record |= {f"{name}1": own - mutual, f"{name}0": own + 2.0 * mutual}
        return record | {"tan1": 0.0, "tan0": 0.0}

    def _transformer(self, transformer: Any) -> dict[str, Any]:
        rating, resistance = 1e3 * transformer.kvas[0], sum(transformer.pct_rs) / 100.0
        return {
            "from_node": self._bus(transformer.buses[0]),
            "to_node": self._bus(transformer.buses[1]),
            **_CLOSED,
            "u1": 1e3 * transformer.kvs[0],
            "u2": 1e3 * transformer.kvs[1],
            "sn": rating,
            "uk": math.hypot(resistance, transformer.xhl / 100.0),
            "pk": resistance * rating,
            "winding_from": pgm.WindingType.delta,
            "winding_to": pgm.WindingType.wye_n,
            "clock": 1,
            **dict.fromkeys(("i0", "p0", "tap_side", "tap_pos", "tap_min", "tap_max"), 0),
            "tap_size": 0.0,
        }

    def _load(self, load: Any) -> dict[str, Any]:
        bus, phase = self._place(load.bus1)
        watts_a_kw = 1e3 * np.eye(3)[phase]
        return {
            "node": bus,
            "status": 1,
            "type": pgm.LoadGenType.const_power,
            "p_specified": load.kw * watts_a_kw,
            "q_specified": load.kvar * watts_a_kw,
        }
