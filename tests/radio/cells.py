"""Small worlds for the radio's tests."""

from fractions import Fraction

import numpy as np

from layercast.radio.loss import Losses
from layercast.radio.population import Population
from layercast.scenario.types import Cell, Scenario
from testbed.scenarios.loading import load_world

FPS = Fraction(25)


def world_of(*users, seed=1, events=(), profile="lte", **cell):
    return load_world(Scenario(seed=seed, cell=Cell(profile=profile, **cell), users=users, events=events))


def states(world, periods, share=(0, 1)):
    population = Population(world, FPS, share)
    return [population.at(period) for period in periods]


def fates(world, periods, mcs, share=(0, 1)):
    """`above` and `lost`, each [user, packet], when every period sends packets at these MCS."""
    population, losses = Population(world, FPS, share), Losses(world)
    each = [losses.receive(population.at(period), period, np.array(mcs, np.intp)) for period in periods]
    return np.hstack([above for above, _ in each]), np.hstack([lost for _, lost in each])
