"""Feeders of electricdss-tst read back after they are saved."""

import pytest

import dssflow
from parity.saved import assert_reads_back

TEST_SCRIPTS = """CapacitorConfigs.dss LoadTest.DSS Master_TestCapInterface.DSS ReactorConfigs.dss
    Source012Test.dss Stevenson.dss""".split()
DISTRIB_SCRIPTS = """
IEEETestCases/123Bus/IEEE123Master.dss
IEEETestCases/13Bus/IEEE13Nodeckt.dss
IEEETestCases/34Bus/ieee34Mod1.dss
IEEETestCases/34Bus/ieee34Mod2.dss
IEEETestCases/37Bus/ieee37.dss
IEEETestCases/4Bus-OYOD-UnBal/4bus-OYOD-UnBal.dss
IEEETestCases/8500-Node/Master.dss
IEEETestCases/8500-Node/Master-unbal.dss
IEEETestCases/LVTestCase/Master.dss
EPRITestCircuits/ckt7/Master_ckt7.dss
EPRITestCircuits/epri_dpv/J1/Master_noPV.dss
Examples/ADiakoptics/EPRI_Ckt7-G/Torn_Circuit/zone_2/master.dss
Examples/ADiakoptics/EPRI_Ckt7-G/Torn_Circuit/zone_3/master.dss
Examples/ADiakoptics/IEEE_123_Bus-G/Torn_Circuit/zone_2/master.dss
Examples/ADiakoptics/IEEE_123_Bus-G/Torn_Circuit/zone_3/master.dss
Examples/ADiakoptics/IEEE_13_Bus/Torn_Circuit/zone_2/master.dss
Examples/VSConverter/SG2012.dss
Examples/civinlar model/regulator.dss
""".strip().splitlines()
SETTLE = """set maxiterations=200 maxcontroliter=200
solve
set controlmode=off tolerance=1e-10
solve"""


@pytest.mark.parametrize(
    "script",
    [*(f"Test/{n}" for n in TEST_SCRIPTS), *(f"Version8/Distrib/{n}" for n in DISTRIB_SCRIPTS)],
)
def test_a_feeder_reads_back(corpus, tmp_path, script):
    circuit = dssflow.load(corpus / script, out=tmp_path)
    circuit.run(SETTLE)
    assert_reads_back(circuit)
