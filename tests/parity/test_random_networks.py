import os

import pytest

from parity.agreement import assert_agrees
from parity.random_networks import RandomNetwork


@pytest.mark.parametrize("seed", range(int(os.environ.get("DSSFLOW_RANDOM_CIRCUITS", "50"))))
def test_random_network_agrees_with_opendss(seed):
    assert_agrees(RandomNetwork(seed).script())
