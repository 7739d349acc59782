"""Policies that see the users. They use only what a user's own policy may, and the manual shows them."""

import numpy as np

import scheduler
from layercast import Plan, Problem, View


def proportional_fair(problem: Problem, view: View) -> Plan:
    """Climbs the weighted sum of the logarithms of the users' means."""
    return scheduler.solve(view.reweighted(view.users.weight / view.users.psnr_db)).plan


def max_min(problem: Problem, view: View) -> Plan:
    """A user counts e times as much for each 2 dB that it trails, and is not marked down for a slow MCS."""
    users = view.users
    slot_us = np.take(problem.slot_us, users.mcs - 1, mode="clip")
    return scheduler.solve(view.reweighted(slot_us * np.exp((users.psnr_db.min() - users.psnr_db) / 2))).plan
