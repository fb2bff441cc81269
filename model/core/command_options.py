"""The options that only commands read: those of circuit reduction, of actors and of queries."""

from __future__ import annotations

import os

from .names import fold
from .properties import Declared, choice, flag, integer, names, number, text

_STRATEGIES = (
    "default|dangling? switches shortlines mergeparallel breakloop|breakloops ends laterals"
)


class CommandOptions(Declared):
    keeplist = names("KeepList", "Buses that Reduce is to keep; each list adds to the last")
    reduceoption = choice("ReduceOption", "default", _STRATEGIES, "What Reduce does")
    zmag = number("Zmag", 0.02, "ohm", "Impedance up to which Reduce takes a line for short")
    keepload = flag("KeepLoad", True, "Reduce moves the load of a lateral to its tap")
    querylog = flag("QueryLog", False, "Write what each ? answers to QueryLog.csv")

    numcpus = integer("NumCPUs", 1, "Processors of this computer; it can only be read")
    numcores = integer("NumCores", 1, "Half of those, as in OpenDSS")
    numactors = integer("NumActors", 1, "Number of actors; it can only be read")
    activeactor = text("ActiveActor", "1", "The actor that statements go to, or * for all")
    parallel = flag("Parallel", False, "Kept; a Solve always ends before the next statement")
    concatenatereports = flag("ConcatenateReports", False, "A monitor's file holds every actor's")
    cpu = integer("CPU", -1, "Kept for each actor; the system chooses the processor")

    has_logged_queries = False
    capacity_steps = (0.9, 0.005)  # the last Start and Increment of Capacity

    def set_querylog(self, is_on: bool) -> None:
        self.querylog, self.has_logged_queries = is_on, self.has_logged_queries and not is_on

    def set_keeplist(self, buses: tuple[str, ...]) -> None:
        self.keeplist = tuple(dict.fromkeys(self.keeplist + tuple(map(fold, buses))))

    def get_numcpus(self) -> int:
        return os.cpu_count() or 1

    def get_numcores(self) -> int:
        return max(self.get_numcpus() // 2, 1)
