import pytest

import fracycle as fc


@pytest.mark.slow
def test_selection_finds_the_cycles_and_the_noise():
    y = fc.simulate(500, (0.35, 0.35), [fc.Cycle(4), fc.Cycle(12)], seed=1)
    choice = fc.select_order(y, factors=[], max_cycles=3, max_ar=0)
    assert (choice.cycles, len(choice.table)) == (2, 4)
    assert choice.results.bic == choice.table.loc[0, "bic"]
    y = fc.simulate(500, 0.3, noise=fc.AR(2), noise_params=[0.2, -0.5], seed=2)
    choice = fc.select_order(fc.FractionalModel.from_formula("y ~ trend()", {"y": y}), max_cycles=1)
    assert (choice.cycles, choice.ar, choice.ma) == (0, 2, 0)
    assert "trend()" in choice.results.params
