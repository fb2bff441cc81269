"""The stock script of the 8500-node feeder, with all its reports and plots."""

import dssflow
from dssflow.testing import assert_parity
from support import opendss


def test_the_run_script_works_unchanged(ieee_feeders, tmp_path):
    script = ieee_feeders / "8500-Node" / "Run_8500Node.dss"
    circuit = dssflow.load(script, out=tmp_path)
    assert not [
        note for note in circuit.warnings if note.message.startswith(("Show", "Ex", "Plot"))
    ]
    assert [path.name.removeprefix("ieee8500_") for path in circuit.files_written] == (
        """VLN_Node.txt Curr_Elem.txt Power_elem_kVA.txt EXP_CURRENTS.csv EXP_POWERS.csv
        EXP_VOLTAGES.csv Circuit_Power.png Circuit_Voltage.png Circuit_Losses.png Profile_all.png
        Profile_1.png RegTaps.txt""".split()
    )
    opendss(f'compile "{script.with_name("Master.dss")}"\nsolve maxiterations=20\nexport voltages')
    assert_parity(script, script.with_name("ieee8500_EXP_VOLTAGES.csv"), tolerance=1e-6)
