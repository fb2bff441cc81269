"""The circuit compiled to arrays: node numbers, admittances, banks of legs, and Z."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array

from dssflow.model.core.arrays import Flags, Indices, Phasors, Reals
from dssflow.model.core.element import (
    Admittance,
    CircuitElement,
    Connected,
    Conversion,
    Element,
    Primitive,
)
from dssflow.model.core.errors import ModelError, SingularError
from dssflow.model.core.model import Model
from dssflow.model.lines.line import Line
from dssflow.model.power.load import Load
from dssflow.model.shunts.shunt import NO_LOAD_SHARE
from dssflow.model.transformers.regcontrol import RegControl
from dssflow.model.transformers.tapped import TappedTransformer
from dssflow.solver.injections.bank import Bank, Demand, bank_classes
from dssflow.solver.injections.inverters.inverter import InverterBank
from dssflow.solver.injections.load import LoadBank
from dssflow.solver.ybus.factor import Factor, dead_nodes
from dssflow.solver.ybus.floating import floating_nodes
from dssflow.solver.ybus.numbering import GROUND, Numbering
from dssflow.solver.ybus.stamps import (
    Assembly,
    Group,
    Stamp,
    assemble,
    primitives,
    was_opened,
    with_open,
)
from dssflow.solver.ybus.taps import TapTable
from dssflow.solver.ybus.ties import find_ties

Demands = dict[Bank[Any], Demand]

# Past the first response of Z a winding may float; past the second, rounding decides the answer.
_SUSPECT_RESPONSE, _SINGULAR_RESPONSE = 1e9, 1e17
_settings = attrgetter(
    *"""frequency longlinecorrection cktmodel idealregulators antifloat epsilon epsilonratio
    epsilonangle""".split()
)


class Network:
    """Valid for one wiring. `update` takes in other edits, and `rewired` makes the next network."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.settings = self.settings_of(model)
        self.numbering = Numbering(each for each in model.circuit_elements if each.enabled)
        if not self.numbering.size:
            raise ModelError("the circuit has no nodes", hint="is every element disabled?")
        self.groups = tuple(
            Group.compile(members, self.numbering, model.options)
            for members in _alike(self.numbering.spans).values()
        )
        # Where each element's primitive Y is: the group, and the row within it.
        self.places = _places(self.groups)
        self.banks: dict[type[Conversion], Bank[Any]] = {
            kind: bank_class(members, model, self.numbering)
            for kind, bank_class in bank_classes().items()
            if (members := model.enabled(kind))
        }
        for bank in self.banks.values():
            bank.restamp()
        self._connect_legs()
        self.ties = find_ties(model, self.numbering)
        # Whenever OpenDSS builds Y anew, it stamps every bank as it stands at that load flow.
        self.is_restamp_due = True
        # Whether only taps, switches and stamped demands changed since Y was found regular.
        self.is_checked = False
        # Count the edits taken in: all but new powers of loads, and those that bear on what
        # is looked up ahead or on the ratings of inverters.
        self.revision = self.inputs_revision = 0
        self._factor: Factor | None = None
        self._last_pattern: tuple[object, Flags] | None = None
        self.trusted_response = _SUSPECT_RESPONSE
        # A leg stamped at no load may be all that joins a node, until its demand comes back.
        self.has_loose_legs = False
        self._closed: dict[Element, Phasors] = {}  # of switched lines: total and series
        self.tap_tables: dict[Element, TapTable] = {}
        for control in model.enabled(RegControl):
            if (unit := control.transformer) and unit.enabled:
                self.tap_table(unit)

    def tap_table(self, unit: TappedTransformer) -> TapTable:
        if unit not in self.tap_tables:
            group, row = self.places[unit]
            present = Primitive(self.groups[group].total[row], self.groups[group].series[row])
            self.tap_tables[unit] = TapTable(unit, present, self.model.options)
        return self.tap_tables[unit]

    @staticmethod
    def settings_of(model: Model) -> Hashable:
        """The options that admittances depend on."""
        return _settings(model.options)

    @cached_property
    def base_volts(self) -> Reals:
        """Line-to-neutral base of each node; 0 where there is none."""
        return self.numbering.base_volts(self.model.kv_bases)

    def forget_bases(self) -> None:
        vars(self).pop("base_volts", None)
        self.revision += 1

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_factor": None, "_assembly": Assembly(self.numbering.size)}

    def rewired(self, moved: Sequence[Connected]) -> Network | None:
        """The network after these elements came, moved or went, unless nodes must be renumbered.

        It shares all that they leave alone with this one, which solved frames still refer to.
        """
        is_plain = all(
            isinstance(each, Conversion) != isinstance(each, Admittance) for each in moved
        )
        if self.ties or not is_plain or any(isinstance(each, TappedTransformer) for each in moved):
            return None
        if not (numbering := self.numbering.rewired(moved)):
            return None
        new = copy.copy(self)
        new.numbering, new._closed = numbering, {}
        if branches := [each for each in moved if isinstance(each, Admittance)]:
            new._regroup(branches)
        new._rebank(moved)
        for bank in new.banks.values():
            bank.restamp()
        new._connect_legs()
        new.ties = find_ties(self.model, numbering) if branches else None
        new.is_restamp_due, new.is_checked = True, False
        new.revision, new.inputs_revision = self.revision + 1, self.inputs_revision + 1
        return new

    def _regroup(self, moved: Sequence[Admittance]) -> None:
        left = (group.without(set(moved)) for group in self.groups)
        known = {
            (type(one := each.elements[0]), one.shape()): each for each in left if each.elements
        }
        for key, members in _alike(each for each in moved if each.enabled).items():
            added = Group.compile(members, self.numbering, self.model.options)
            known[key] = known[key].joined(added) if key in known else added
        self.groups = tuple(known.values())
        self.places = _places(self.groups)

    def _rebank(self, moved: Sequence[Connected]) -> None:
        banks = {}
        for kind, bank_class in bank_classes().items():
            bank, own = self.banks.get(kind), [each for each in moved if type(each) is kind]
            if bank and own and own[0].place > bank.elements[-1].place:
                bank = bank.extended(own, self.numbering)
            elif own:
                members = self.model.enabled(kind)
                bank = bank_class(members, self.model, self.numbering) if members else None
            if bank:
                banks[kind] = bank
        self.banks = banks

    def resize(self, loads: Sequence[Load]) -> None:
        bank = self.banks[Load]
        assert isinstance(bank, LoadBank)
        self.revision += not bank.resize(loads)

    def update(self, edited: dict[Element, bool], switched: Collection[Element] = ()) -> None:
        self.revision += 1
        changed: dict[int, dict[int, Primitive]] = {}
        others: dict[Element, bool] = {}
        for element, restamp in edited.items():
            # Moving a tap is the one edit of a transformer that asks for no new stamp.
            if not restamp and isinstance(element, Admittance) and element in self.tap_tables:
                group, row = self.places[element]
                changed.setdefault(group, {})[row] = self.tap_tables[element].now()
            elif element in switched and isinstance(element, Line) and element in self.places:
                group, row = self.places[element]
                changed.setdefault(group, {})[row] = self._switched(element)
            else:
                others[element] = restamp
        if others:
            self._recompute_branches(others, changed)
            self._reread_banks(others)
        if changed:
            groups = list(self.groups)
            for group, rows in changed.items():
                groups[group] = groups[group].with_rows(rows)
            self.groups, self._factor, self.is_restamp_due = tuple(groups), None, True
        if (others or self.ties) and (ties := find_ties(self.model, self.numbering)) != self.ties:
            self.ties, self._factor, self.is_checked = ties, None, False

    def _switched(self, line: Line) -> Primitive:
        if line not in self._closed:
            (group, row), options = self.places[line], self.model.options
            present = self.groups[group].total[row], self.groups[group].series[row]
            both = line.primitives([line], options) if was_opened(present[0]) else present
            self._closed[line] = np.array(both).reshape(2, *present[0].shape)
        return Primitive(*with_open(self._closed[line], line.opened))

    def _recompute_branches(
        self, edited: Iterable[Element], changed: dict[int, dict[int, Primitive]]
    ) -> None:
        by_group = defaultdict[int, list[Admittance]](list)
        for element in edited:
            self._closed.pop(element, None)
            if isinstance(element, Admittance) and element in self.places:
                by_group[self.places[element][0]].append(element)
        for group, members in by_group.items():
            for element, *both in zip(
                members, *primitives(members, self.model.options), strict=True
            ):
                changed.setdefault(group, {})[self.places[element][1]] = present = Primitive(*both)
                if isinstance(element, TappedTransformer):
                    self.tap_tables[element] = TapTable(element, present, self.model.options)
                    self.is_checked = False
        if not self.is_checked:
            self.trusted_response = _SUSPECT_RESPONSE

    def _reread_banks(self, edited: dict[Element, bool]) -> None:
        by_bank = defaultdict[Bank[Any], list[Element]](list)
        for element in edited:
            if isinstance(element, Conversion) and element.enabled:
                by_bank[self.banks[type(element)]].append(element)
        self.inputs_revision += not all(isinstance(element, Connected) for element in edited)
        if not all(isinstance(element, CircuitElement) for element in edited):
            for bank in self.banks.values():
                bank.reread([])  # a shape or curve changed
        for bank, members in by_bank.items():
            if bank.reread(members):
                self._connect_legs()
                self._factor = None
            self.inputs_revision += not bank.has_kept_signals
            self.restamp(bank, [bank.index[each] for each in members if edited[each]])

    def restamp(self, bank: Bank[Any], rows: list[int] | None = None) -> None:
        """Put the present demand of some of a bank's elements, or of all, into Y."""
        if rows is None or rows:
            before = bank.stamped
            bank.restamp(rows)
            self.is_restamp_due = True
            if not np.array_equal(before, bank.stamped):
                self._factor = None
            if isinstance(bank, InverterBank) and bank.ports:
                self._follow_ports()

    def _follow_ports(self) -> None:
        """Inverters may have new laws, and may have begun or ceased to energise their islands."""
        self.revision += 1
        if not np.array_equal(self.source_nodes, self._find_sources()):
            self._connect_legs()
            self._factor, self.is_checked = None, False

    def restamp_all(self, demands: Demands) -> None:
        """Put every bank into Y, given what each is asked for now."""
        for bank, demand in demands.items():
            if bank.is_source:
                continue
            before = bank.stamped
            if bank.is_scheduled:
                bank.stamped = bank.admittance(demand)
            else:
                bank.restamp()
            if self._factor and not np.array_equal(before, bank.stamped):
                self._factor = None
            if isinstance(bank, InverterBank) and bank.ports:
                self._follow_ports()
        self.revision += 1
        self.is_restamp_due = self.has_loose_legs

    def _connect_legs(self) -> None:
        none, banks = np.empty((0, 2), np.intp), self.banks.values()
        self.leg_ends: Indices = np.concatenate([none, *(bank.ends for bank in banks)]).T.copy()
        self.source_nodes = self._find_sources()
        self._last_pattern, self._assembly = None, Assembly(self.numbering.size)
        vars(self).pop("leg_incidence", None)

    def _find_sources(self) -> Indices:
        ends = np.concatenate(
            [np.empty((0, 2), np.intp), *(bank.source_ends for bank in self.banks.values())]
        )
        return np.asarray(ends[ends != GROUND])

    @cached_property
    def leg_incidence(self) -> csr_array[np.complex128]:
        """The matrix that turns currents drawn by legs into currents injected at nodes."""
        end, legs = np.nonzero(self.leg_ends != GROUND)
        entries = 2.0 * end - 1.0 + 0j, (self.leg_ends[end, legs], legs)
        return coo_array(entries, shape=(self.numbering.size, self.leg_ends.shape[1])).tocsr()

    def note_islands(self, dead: Flags) -> None:
        plus, minus = dead[self.leg_ends[:, (self.leg_ends != GROUND).all(axis=0)]]
        self.has_loose_legs = bool((plus != minus).any())
        self.is_restamp_due |= self.has_loose_legs

    def take_stamps(self, stamped: dict[Bank[Any], Phasors]) -> None:
        """Take over what compiled code has stamped."""
        for bank, values in stamped.items():
            bank.stamped, bank.stamp_is_stale = values, False
        self._factor = None

    def branch_stamps(self) -> list[Stamp]:
        return [Stamp(group.nodes, group.total) for group in self.groups]

    def leg_stamps(self) -> list[Stamp]:
        return [bank.stamp() for bank in self.banks.values()]

    def matrix(self, stamps: Iterable[Stamp] | None = None) -> csc_array[np.complex128]:
        """The sum of some stamps; by default the whole Y that the iteration uses."""
        chosen = [*self.branch_stamps(), *self.leg_stamps()] if stamps is None else stamps
        return assemble(chosen, self.numbering.size)

    @property
    def factor(self) -> Factor:
        if self._factor is None:
            matrix = self._assembly.matrix([*self.branch_stamps(), *self.leg_stamps()])
            known = self._last_pattern
            if not known or known[0] is not matrix.indices:
                known = matrix.indices, dead_nodes(matrix, self.source_nodes)
                self.trusted_response, self.is_checked = _SUSPECT_RESPONSE, False
                self.note_islands(known[1])
            factor = Factor(matrix, known[1], self.ties)
            if not self.is_checked:
                self._refuse_if_singular(factor)
            self._factor, self._last_pattern, self.is_checked = factor, known, True
        return self._factor

    def require_regular(self) -> Factor:
        """Look at Y as a whole, whatever was found before."""
        self._factor, self.is_checked = None, False
        return self.factor

    def _refuse_if_singular(self, factor: Factor) -> None:
        """Refuse a matrix that only rounding keeps from being singular."""
        response = factor.response()
        if not response < self.trusted_response:
            stamps = [*self.branch_stamps(), *self.leg_stamps()]
            if not response < _SINGULAR_RESPONSE or floating_nodes(stamps, factor.dead).any():
                raise SingularError("the Y-Bus is singular")
            self.trusted_response = min(30.0 * response, _SINGULAR_RESPONSE)

    def demands(self, hours: Reals) -> Demands:
        demands = {bank: bank.demand(hours) for bank in self.banks.values()}
        for bank in demands:
            if bank.stamp_is_stale and isinstance(bank, InverterBank) and bank.ports:
                self.restamp(bank)
        return demands

    def voltages_for(self, drawn: list[Phasors], factor: Factor | None = None) -> Phasors:
        """Apply Z to the currents that each bank's legs draw. The result ends with ground."""
        amps = np.concatenate(drawn, axis=1)
        if len(amps) == 1:
            # For one scenario, a sparse product is nearly all overhead.
            injected = np.zeros((1, self.numbering.size + 1), complex)
            np.subtract.at(injected[0], self.leg_ends[0], amps[0])
            np.add.at(injected[0], self.leg_ends[1], amps[0])
            injected[:, :-1], injected[0, -1] = (factor or self.factor).solve(injected[:, :-1]), 0.0
            return injected
        injected = np.asarray(self.leg_incidence @ amps.T).T
        voltages = np.zeros((len(injected), self.numbering.size + 1), np.complex128)
        voltages[:, :-1] = (factor or self.factor).solve(injected)
        return voltages

    def direct_voltages(self, demands: Demands, factor: Factor | None = None) -> Phasors:
        """The solution with every load and generator as its stamped admittance."""
        if not demands:
            return np.zeros((1, self.numbering.size + 1), complex)
        return self.voltages_for([forced(*each) for each in demands.items()], factor)

    def no_load_voltages(self, demands: Demands) -> Phasors:
        """The solution without shunts, from which voltage bases are found."""
        faint = []
        for bank in self.banks.values():
            (nodes, y), is_kept = bank.stamp(), forming_legs(bank)[:, None, None]
            faint.append(Stamp(nodes, np.where(is_kept, y, y * np.eye(2) * NO_LOAD_SHARE)))
        matrix = self.matrix([*(Stamp(group.nodes, group.series) for group in self.groups), *faint])
        dead = dead_nodes(matrix, self.source_nodes)
        try:
            return self.direct_voltages(demands, Factor(matrix, dead))
        except SingularError:
            # A floating winding still has a voltage level; the load flow will report it.
            matrix.setdiag(matrix.diagonal() * (1.0 + 1e-12))
            return self.direct_voltages(demands, Factor(matrix, dead))


def forming_legs(bank: Bank[Any]) -> Flags:
    """Those by which an inverter is a source."""
    if isinstance(bank, InverterBank):
        return np.asarray(bank.law.is_forming)
    return np.zeros(len(bank.owner), bool)


def forced(bank: Bank[Any], demand: Demand) -> Phasors:
    """What a bank's legs draw beyond their stamped admittances in a direct solution."""
    if bank.is_source:
        return demand.value
    if isinstance(bank, InverterBank) and bank.ports:
        return np.asarray(-bank.stamped * demand.value * bank.law.is_forming)
    return np.zeros_like(demand.value)


def _alike(elements: Iterable[Connected]) -> dict[tuple[type, Hashable], list[Admittance]]:
    alike = defaultdict[tuple[type, Hashable], list[Admittance]](list)
    for element in elements:
        if isinstance(element, Admittance):
            alike[type(element), element.shape()].append(element)
    return alike


def _places(groups: Sequence[Group]) -> dict[Admittance, tuple[int, int]]:
    return {
        element: (index, row)
        for index, group in enumerate(groups)
        for row, element in enumerate(group.elements)
    }
