"""What NCIM cannot solve, and where it differs from the usual load flow or from OpenDSS's."""

from __future__ import annotations

from typing import Any

import numpy as np

from dssflow.model.core.errors import UnsupportedError
from dssflow.model.power.generator import Generator
from dssflow.model.power.load import Load
from dssflow.model.power.vsource import Vsource
from dssflow.solver.flow.network import Network
from dssflow.solver.ybus.numbering import GROUND

# For each class: the models that keep their meaning, and what the others become.
_MODELS = {Load: ((1, 2), "a constant power"), Generator: ((2, 3, 4), "an impedance")}


def check_scope(network: Network) -> None:
    model, sources = network.model, network.banks.get(Vsource)
    if model.options.is_dynamic or network.ties:
        what = "ideal regulators" if network.ties else f"the mode '{model.options.mode}'"
        raise UnsupportedError(
            f"Algorithm=NCIM is not supported with {what}", hint="Set Algorithm=normal"
        )
    source: Any = sources.elements[0] if sources else None
    nodes = network.numbering.nodes_of(source).reshape(2, -1) if source else None
    if nodes is None or source.opened or (nodes[1] != GROUND).any() or GROUND in nodes[0]:
        raise UnsupportedError(
            "Algorithm=NCIM needs its first Vsource closed, between a bus and ground",
            hint="Set Algorithm=normal",
        )
    if model.options.mode != "snap" or model.options.loadmult != 1.0:
        model.warn(
            "under NCIM loads follow their shapes and LoadMult here; OpenDSS 10.1 keeps the powers "
            "of its first solve"
        )
    bank: Any
    for kind, bank in network.banks.items():
        if kind not in _MODELS:
            for element in bank.elements[kind is Vsource :][:1]:
                element.warn_at_definition("it counts under NCIM here; OpenDSS 10.1 leaves it out")
            continue
        kept, law = _MODELS[kind]
        for leg in np.flatnonzero(~np.isin(bank.law.model, kept))[:1]:
            bank.elements[bank.owner[leg]].warn_at_definition(
                f"as in OpenDSS, NCIM takes model {bank.law.model[leg]} for {law}"
            )
        for leg in np.flatnonzero(bank.minus != GROUND)[:1]:
            bank.elements[bank.owner[leg]].warn_at_definition(
                "under NCIM it stays between its nodes here; OpenDSS 10.1 puts it to ground"
            )
