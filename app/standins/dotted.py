"""The groups of py-dss-interface 2, such as `dss.loads`, and their names for the calls."""

from __future__ import annotations

import re
from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np

from .epri_calls import own_members
from .faces import Conversions, Face, build, member, pairs_of
from .table import Call, Form, Table

# Any other group has the name that it has in the table, in lower case.
_GROUP_NAMES = pairs_of(
    """ActiveClass:active_class Basic:dssinterface Element:dsselement Error:errorinterface
    Executive:dssexecutive Isource:isources LoadShape:loadshapes Properties:dssproperties"""
)
# Any other call has its name in snake case. A name alone is broken into other words than that.
_NAMES = {
    "ActiveClass": "ActiveClassName:class_name ActiveClassParent:parent_class_name",
    "Basic": "datapath",
    "Bus": """coord_defined vmag_angle N_Customers:total_customers PuVoltage:pu_voltages
        CplxSeqVoltages:cplx_sequence_voltages puVmagAngle:vmag_angle_pu Lambda:bus_lambda
        ZSC012Matrix:axc_012_matrix AllPCEatBus:all_pce_active_bus AllPDEatBus:all_pde_active_bus
        N_interrupts:interruptions_num Int_Duration:interruptions_avg_duration
        Cust_Interrupts:interruptions_total_customers TotalMiles:line_total_miles
        Cust_Duration:outage_customer_accum_duration""",
    "Capacitors": "Open:open_all_steps Close:close_all_steps",
    "CapControls": "Capacitor:controlled_capacitor MonitoredObj:monitored_object",
    "Circuit": """y_node_varray set_active_bus_i AllBusVolts:buses_volts AllBusVMag:buses_vmag
        AllBusNames:buses_names AllBusMagPu:buses_vmag_pu AllBusDistances:buses_distances
        AllElementNames:elements_names AllElementLosses:elements_losses AllNodeNames:nodes_names
        AllNodeDistances:nodes_distances AllNodeVmagByPhase:nodes_vmag_by_phase
        AllNodeVmagPUByPhase:nodes_vmag_pu_by_phase AllNodeNamesByPhase:nodes_names_by_phase
        AllNodeDistancesByPhase:nodes_distances_by_phase UpdateStorage:update_storage_t
        FirstPCElement:pc_element_first NextPCElement:pc_element_next
        FirstPDElement:pd_element_first NextPDElement:pd_element_next""",
    "CktElement": """energymeter NormalAmps:norm_amps Enabled:is_enabled DisplayName:display
        AllPropertyNames:property_names Residuals:residuals_currents
        AllVariableNames:variables_names AllVariableValues:variables_values""",
    "CtrlQueue": "Queue:ctrlqueue",
    "Element": "AllPropertyNames:property_names",
    "Error": "Number:error_code Description:error_desc",
    "Generators": "kVARated:kva kva:kva_base",
    "Lines": "linecode rmatrix xmatrix cmatrix",
    "Loads": """cvr_vars cvr_watts r_neut x_neut xfkva zipv Class:class_number kVABase:kva
        RelWeighting:rel_weight puSeriesRL:rl""",
    "Meters": "sect_seq_idx SequenceList:sequence_index ZonePCE:all_pce_in_zone",
    "Parallel": "num_cpus NumOfActors:num_actors ConcatenateReports:concatenate_reportsl",
    "Parser": "NextParam:parser_next_param StrValue:parser_str_value",
    "PDElements": "Lambda:branch_failure_rate AccumulatedL:accumulated_failure_rate",
    "PVsystems": "kW:kw_output kVARated:kva",
    "Reactors": "LmH:imh",
    "Reclosers": "RecloseIntervals:intervals",
    "Relays": "Reset:reset_time",
    "Sensors": "kvar:kvars kW:kws",
    "Solution": """cap_kvar clean_up Convergence:tolerance TimeTimeStep:process_time_step
        SolvePFlow:solve_power_flow IncMatrix:nc_matrix""",
    "Transformers": "kva x_neut r_neut strWdgCurrents:str_wdg_voltages",
}
# Where a call has another form than in COM.
_METHODS = "First Next FirstLoad NextLoad ForwardBranch BackwardBranch LoopedBranch ParallelBranch"
_READINGS = """Bus.ZscRefresh Circuit.Sample Circuit.SaveSample Circuit.UpdateStorage CtrlQueue.Show
    Circuit.EndOfTimeStepUpdate CtrlQueue.ClearActions Fuses.IsBlown Parser.ResetDelimiters"""


def _listed(values: list[Any]) -> list[Any]:
    return values or ["None"]


# Its library knows whole numbers, and no truth values, enumerations or nothing.
CONVERSIONS: Conversions = {
    **dict.fromkeys((bool, *IntEnum.__subclasses__()), int),
    type(None): lambda _: 0,
    list: _listed,
    np.ndarray: np.ndarray.tolist,
}


def _snake_case(name: str) -> str:
    name = name.replace("kV", "Kv").replace("kW", "Kw")
    return re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=m..)(?=pu)", "_", name).lower()


def squeezed(name: str) -> str:
    return name.replace("_", "").lower()


@cache
def _names(group: str) -> dict[str, str]:
    entries = [entry.split(":") for entry in f"AllNames:names {_NAMES.get(group, '')}".split()]
    return {squeezed(entry[0]): entry[-1] for entry in entries}


def name_of(call: Call) -> str:
    return _names(call.group).get(squeezed(call.name)) or _snake_case(call.name)


def _form(call: Call) -> Form:
    if call.name in _METHODS.split():
        return Form.METHOD
    return Form.READING if repr(call) in _READINGS.split() else call.form


class Group(Face):
    """As in the original, a name that is assigned and not known becomes a plain attribute."""


def groups(table: Table) -> dict[str, Any]:
    built, own = {}, own_members(table)
    for group in [*table.groups, "CMathLib"]:
        calls, title = table.groups.get(group, {}).values(), _GROUP_NAMES.get(group, group.lower())
        members = {name_of(call): member(call, CONVERSIONS, _form(call)) for call in calls}
        built[title] = build(title, Group, {**members, **own.get(group, {}), "_of": group})
    del built["text"]
    return built
