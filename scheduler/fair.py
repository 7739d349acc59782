"""Policies that see the users. They use only what a user's own policy may, and the manual shows them."""

import numpy as np

import scheduler
from layercast import Plan, Problem, View


def proportional_fair(problem: Problem, view: View) -> Plan:
    """Climbs the weighted sum of the logarithms of the users' means."""
    return scheduler.solve(view.reweighted(view.users.weight / view.users.psnr_db)).plan


def max_min(problem: Problem, view: View) -> Plan:
    """A user counts e times as much for each decibel that it trails."""
    psnr_db = view.users.psnr_db
    return scheduler.solve(view.reweighted(np.exp(psnr_db.min() - psnr_db))).plan
