"""Many random rule sets that mix every input, against their master equations."""

import pytest
from master_equation import SIGNIFICANCE
from random_rules import RUNNERS
from wide_rules import SHAPES, fit_of_wide_rules


@pytest.mark.parametrize("runner", RUNNERS)
@pytest.mark.parametrize("periodic", [True, False], ids=["torus", "closed with a hole"])
@pytest.mark.parametrize(("seed", "lattice"), list(enumerate(SHAPES, 100)))
def test_rules_that_mix_all_inputs_follow_their_master_equation(seed, lattice, periodic, runner, only_in_full):
    count = 4000 if runner == "agents" else 20_000
    assert fit_of_wide_rules(seed + 10 * periodic, lattice, runner, periodic, count) > SIGNIFICANCE
