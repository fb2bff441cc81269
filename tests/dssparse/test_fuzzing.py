import contextlib

from hypothesis import example, given, settings
from hypothesis import strategies as st

import dssflow
import fuzzing
from dssflow.dssparse.inputs.decoding import decode
from dssflow.dssparse.inputs.tables import Request, Table
from dssflow.model.core.location import Source


@settings(max_examples=80)
@given(fuzzing.CASES)
@example((100001, ["{"], [""], b""))  # an ExpControl runs away, and Y is no longer finite
def test_a_hostile_script_raises_only_dss_errors(tmp_path_factory, case):
    assert fuzzing.run(tmp_path_factory.mktemp("fuzz"), *case) > 0


@settings(max_examples=300)
@given(
    st.one_of(st.binary(max_size=60), st.text('0123,.;\t \n"#!e-a', max_size=60).map(str.encode))
)
def test_any_bytes_give_a_finite_table_or_a_dss_error(data):
    with contextlib.suppress(dssflow.DSSError):
        text = decode(data, "t")
        table = Table(text).read(Source("t", text), Request((0,))).values
        assert len(table)
        assert abs(table).max() < float("inf")
