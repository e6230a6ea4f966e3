"""configs/swmm, on the real SWMM."""

import pytest
from helpers import example, printed


@pytest.mark.slow
def test_swmm_drains_the_same_volume_whatever_the_pipes_roughness(cli):
    """Water is conserved, so the pipes can change the peak but not what reaches the river."""
    example(cli, "swmm", runs=120)
    indices = printed(cli("analyze", "spec.yaml", "-o", "study", "--format", "csv"))
    volume = indices[indices["output"] == "volume"].set_index("factor")
    assert volume["total_upper_bound"]["pipe"] < 0.02
    assert volume["estimate"][["paved", "soakage"]].sum() > 0.9
