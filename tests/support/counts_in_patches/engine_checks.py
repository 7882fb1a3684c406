"""The known times to extinction, variances and spectra of counts in patches, measured on an engine."""

import numpy as np
from scipy.optimize import minimize_scalar

from mesa_ecology import MetapopulationModel, PatchNetwork, QuasiCycles

from .cases import PONDS, logistic

_BATCHES = 20


def errors_off(samples, exact):
    """Return by how many standard errors the mean of independent samples is off."""
    return (np.mean(samples, axis=0) - exact) / np.std(samples, axis=0, ddof=1) * np.sqrt(len(samples))


def lives(system, column, runs, **keywords):
    """Return a column at each whole time until it is 0, for each of some runs."""
    found = []
    for seed in range(runs):
        model, values = MetapopulationModel(system, rng=seed, **keywords), []
        while value := model.observed[column]:
            values.append(value)
            model.step()
        found.append(np.array(values))
    return found


def logistic_errors(engine, runs):
    """Of the time to extinction, which the rows put half a step late; and of the count once the start is forgotten."""
    found = lives(logistic(), "vole", runs, area=20, engine=engine)
    excess = [(20 * one[12:] - 5.954687).sum() for one in found]
    return errors_off([len(one) - 0.5 for one in found], 17.575135), errors_off(excess, 0)


def pond_error(engine, runs):
    found = lives(PatchNetwork(), "occupied", runs, patches=PONDS, engine=engine)
    return errors_off([len(one) - 0.5 for one in found], 28.267018)


def cycle_errors(engine, area, steps):
    """Of area × the variances and the covariance, and of the frequency at which the prey's spectrum peaks."""
    model, rows = MetapopulationModel(QuasiCycles(), area=area, engine=engine, rng=1), []
    for _ in range(50 + steps):
        model.step()
        rows.append([model.observed["prey"] - 0.4, model.observed["predator"] - 1.6 / 3])
    batches = np.array(rows[50:]).reshape(_BATCHES, -1, 2)
    products = area * (batches[..., [0, 0, 1]] * batches[..., [0, 1, 1]]).mean(axis=1)
    # A jackknife, as the peak of one short batch is biased.
    without = np.array([_peak(np.delete(batches, one, axis=0)) for one in range(_BATCHES)])
    peak_error = (_peak(batches) - 0.55897) / (without.std() * np.sqrt(_BATCHES - 1))
    return *errors_off(products, [3.2, -0.4, 2.622222]), peak_error


def _peak(batches):
    """Return the peak of the prey's spectrum for the linear process that fits the rows best."""
    before, later = batches[:, :-1].reshape(-1, 2), batches[:, 1:].reshape(-1, 2)
    rates, modes = np.linalg.eig(np.linalg.lstsq(before, later)[0].T)
    drift, covariance = (modes * np.log(rates) @ np.linalg.inv(modes)).real, before.T @ before
    return minimize_scalar(
        lambda one: -np.linalg.solve(1j * one * np.eye(2) - drift, covariance)[0, 0].real, bounds=(0.2, 1)
    ).x
