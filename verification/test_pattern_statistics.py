"""Patterns against esda, powerlaw and what is known of percolation."""

import numpy as np
import pytest

from mesa_ecology import ContactProcess, patterns

THRESHOLD = 0.592746  # of site percolation on the square lattice


def clustered(size):
    model = ContactProcess(lattice="square", birth=2, size=size, destroyed=0.03, engine="fast", rng=1)
    model.run_for(30)
    return model.states


@pytest.mark.parametrize("lattice", ["square", "moore"])
def test_morans_i_is_esdas(lattice):
    import esda
    from libpysal import weights

    states = clustered(40)
    kept = np.flatnonzero(states >= 0).tolist()
    neighbours = weights.w_subset(weights.lat2W(40, 40, rook=lattice == "square"), kept)
    theirs = esda.Moran(states.ravel()[neighbours.id_order], neighbours, transformation="B", permutations=0)
    ours = patterns(states, 1, lattice=lattice).summary
    expected = [theirs.I, theirs.EI, theirs.z_rand]
    assert [ours["moran"], ours["moran_shuffled"], ours["moran_z"]] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("smallest", [1, 4])
def test_fits_are_powerlaws(smallest):
    import powerlaw

    found = patterns(clustered(200), 1, smallest=smallest)
    sizes = found.fitted_sizes
    fit = powerlaw.Fit(sizes, xmin=smallest, discrete=True, estimate_discrete=False, verbose=0)
    for law, theirs in zip(found.fits.index, (fit.power_law, fit.truncated_power_law, fit.exponential), strict=True):
        ours = found.fits.loc[law]
        expected = getattr(theirs, "alpha", 0), getattr(theirs, "Lambda", 0), theirs.loglikelihoods(sizes).sum()
        print(law, ours.exponent, 1 / ours.cutoff, ours.log_likelihood, *expected)
        assert [ours.exponent, 1 / ours.cutoff, ours.log_likelihood] == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize("cover, share", [(THRESHOLD - 0.09, 0), (THRESHOLD, 0.690474), (THRESHOLD + 0.09, 1)])
def test_a_random_torus_is_wrapped_as_often_as_pinson_found(cover, share, effort):
    rng, maps = np.random.default_rng(1), effort(300, 3000) if 0 < share < 1 else 30
    found = np.mean([patterns(rng.random((64, 64)) < cover, boundary="periodic").summary["spans"] for _ in range(maps)])
    print(found)
    assert found == pytest.approx(share, abs=3.5 * (share * (1 - share) / maps) ** 0.5)


def test_a_critical_map_has_the_known_number_of_patches_and_nearly_fishers_exponent():
    found = patterns(np.random.default_rng(1).random((2000, 2000)) < THRESHOLD, boundary="periodic", smallest=200)
    print(found.summary["patches"] / 2000**2, found.fits, len(found.fitted_sizes))
    assert found.summary["patches"] / 2000**2 == pytest.approx(0.0275981, abs=4 * (0.053 / 2000**2) ** 0.5)
    error = (187 / 91 - 1) / len(found.fitted_sizes) ** 0.5
    assert found.fits.exponent["power law"] == pytest.approx(187 / 91, abs=3 * error)
    assert abs(found.summary["moran_z"]) < 4
