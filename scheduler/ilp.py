"""The published integer program (Lee and Lee, 2014), in PuLP. Numbers in brackets are its equations.

It shares no search with `optimal` and does not assume that the MCS rises along the chain, which makes it
the reference that `optimal` is tested against. docs/model.md lists what is added to the publication.
"""

import math
import time
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import pulp

from layercast.errors import InputError
from layercast.model.plan import Plan, plan_from_cuts
from layercast.model.problem import Layer, Problem
from layercast.model.shared import SharedProblem
from scheduler.audiences import find_audiences, owed_packets
from scheduler.policy import PolicyError

MAX_CELLS = 20_000  # pieces × MCS, with four variables each
DEFAULT_DEADLINE_MS = 120_000


class Piece(NamedTuple):
    """A layer of the publication. A measured layer becomes a series of them."""

    layer: int
    packets: int  # N
    threshold: int  # δ
    slope: float  # φ
    bonus: float  # ψ


class Variables(NamedTuple):
    """One piece's, each a list over MCS."""

    alpha: list[Any]  # threshold packets sent at this MCS
    beta: list[Any]  # other packets sent at this MCS
    y: list[Any]  # all threshold packets went at this MCS or a lower one
    z: list[Any]  # all packets did


class Formulation:
    """One video's variables and rules, in a model that others may share."""

    def __init__(self, problem: Problem, owed: list[int], model: pulp.LpProblem, suffix: str) -> None:
        self.problem, self.model, self._suffix = problem, model, suffix
        self.owed = [(each.mcs, packets) for each, packets in zip(find_audiences(problem), owed, strict=True)]
        self.pieces = [piece for index, layer in enumerate(problem.layers) for piece in _pieces(index, layer)]
        self.mcs = range(len(problem.slot_us))
        if (cells := len(self.pieces) * len(self.mcs)) > MAX_CELLS:
            raise PolicyError(
                "ilp", f"takes at most {MAX_CELLS:,} runs of equal gains × MCS, not {cells:,}; use 'optimal'"
            )
        self.variables = [self._declare(number, piece) for number, piece in enumerate(self.pieces, 1)]
        self.sent = [[pulp.lpSum([]) for _ in self.mcs] for _ in problem.layers]  # [layer][mcs]
        for piece, (alpha, beta, _, _) in zip(self.pieces, self.variables, strict=True):
            for m in self.mcs:
                self.sent[piece.layer][m] += alpha[m] + beta[m]

    def add_rules(self) -> None:
        for index in range(len(self.pieces)):
            self._order_packets(index)
        self._give_what_is_owed()
        if self.problem.whole_layers:
            self._keep_layers_whole()

    def _declare(self, number: int, piece: Piece) -> Variables:
        def integers(name: str, most: int) -> list[Any]:
            names = (f"{name}_{number}_{m + 1}{self._suffix}" for m in self.mcs)
            return [self.model.add_variable(each, 0, most, "Integer") for each in names]

        rest = piece.packets - piece.threshold
        return Variables(
            integers("alpha", piece.threshold), integers("beta", rest), integers("y", 1), integers("z", 1)
        )

    def utility(self) -> Any:
        weights = self.problem.mcs_weights()
        n = [sum(weights[m:]) for m in self.mcs]  # the users who decode each MCS
        return pulp.lpSum(  # (3), (16)
            n[m] * (piece.slope * beta[m] + piece.bonus * (z[m] - (z[m - 1] if m else 0)))
            for piece, (_, beta, _, z) in zip(self.pieces, self.variables, strict=True)
            for m in self.mcs
        )

    def airtime_us(self) -> Any:
        t = self.problem.slot_us
        return pulp.lpSum(t[m] * layer[m] for layer in self.sent for m in self.mcs)

    def _order_packets(self, index: int) -> None:
        def add(name: str, rule: Any, *mcs: int) -> None:
            self.model += rule, "_".join([name, *(str(n + 1) for n in (index, *mcs))]) + self._suffix

        piece, (alpha, beta, y, z) = self.pieces[index], self.variables[index]
        delta, rest = piece.threshold, piece.packets - piece.threshold
        add("eq4_alpha", pulp.lpSum(alpha) <= delta)
        add("eq4_beta", pulp.lpSum(beta) <= rest)
        for m in self.mcs:
            a, b = pulp.lpSum(alpha[: m + 1]), pulp.lpSum(beta[: m + 1])
            if index:
                under = self.variables[index - 1].z[m]
                add("eq8", alpha[m] <= delta * under, m)
                add("added_order", y[m] <= under, m)  # with δ = 0, (8) binds nothing
            add("eq9", beta[m] <= rest * y[m], m)
            add("added_bonus", z[m] <= y[m], m)  # with δ = N, (15) gives the bonus away
            if delta:
                add("eq14_only_if", delta * y[m] <= a, m)
                add("eq14_if", a - delta + 1 <= y[m], m)
            if not rest and self.problem.layers[piece.layer].gains is not None:
                add("added_step", a == delta * z[m], m)  # half a step is worthless; HiGHS is quicker
            if rest:
                add("eq15_only_if", rest * z[m] <= b, m)
                add("eq15_if", b - rest + 1 <= z[m], m)

    def _give_what_is_owed(self) -> None:
        if self.owed and self.problem.full_coverage:
            whole = self.sent[0][self.owed[0][0]] == self.problem.layers[0].packets
            self.model += whole, f"coverage{self._suffix}"  # (10)
        if self.problem.floor_packets():
            for m, packets in self.owed:
                heard = pulp.lpSum(layer[: m + 1] for layer in self.sent)
                self.model += heard >= packets, f"floor_{m + 1}{self._suffix}"

    def _keep_layers_whole(self) -> None:
        last_z = {piece.layer: own.z for piece, own in zip(self.pieces, self.variables, strict=True)}
        for index, layer in enumerate(self.problem.layers):
            for m in self.mcs:
                self.model += pulp.lpSum(self.sent[index][: m + 1]) == layer.packets * last_z[index][m]


def _pieces(index: int, layer: Layer) -> list[Piece]:
    """Measured gains are cut into published shapes: some zeros, and then a run of equal gains."""
    if layer.gains is None:
        return [Piece(index, layer.packets, layer.threshold, layer.slope, layer.bonus)]
    pieces = []
    zeros = 0
    for gain, run in groupby(layer.gains):
        count = len(list(run))
        if gain == 0:
            zeros = count
            continue
        if count == 1:  # as a staircase it needs no β
            pieces.append(Piece(index, zeros + 1, zeros + 1, 0.0, gain))
        else:
            pieces.append(Piece(index, zeros + count, zeros, gain, 0.0))
        zeros = 0
    return [*pieces, Piece(index, zeros, zeros, 0.0, 0.0)] if zeros else pieces


def formulate(shared: SharedProblem) -> tuple[pulp.LpProblem, list[Formulation]]:
    model, several = pulp.LpProblem("layercast", pulp.LpMaximize), len(shared.videos) > 1
    videos = [
        Formulation(problem, owed, model, f"_video_{number}" * several)
        for number, (problem, owed) in enumerate(zip(shared.videos, owed_packets(shared), strict=True), 1)
    ]
    model += pulp.lpSum(video.utility() for video in videos)
    model += pulp.lpSum(video.airtime_us() for video in videos) <= shared.budget_us, "airtime"  # (7)
    for video in videos:
        video.add_rules()
    return model, videos


def write_lp(problem: Problem | SharedProblem, path: str | Path) -> None:
    model, _ = formulate(SharedProblem.alone(problem) if isinstance(problem, Problem) else problem)
    try:
        Path(path).write_bytes(b"")  # PuLP 3 and 4 report a bad path in different ways
        model.writeLP(str(path))
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None


def ilp(shared: SharedProblem, deadline_ms: float | None = None) -> list[Plan]:
    """The plans with the most utility, or at the deadline the best so far. Coverage must fit."""
    stop_s = time.perf_counter() + (DEFAULT_DEADLINE_MS if deadline_ms is None else deadline_ms) / 1000
    model, videos = formulate(shared)
    everything = sum(sum(each.mcs_weights()) * float(each.utility_curve()[-1]) for each in shared.videos)
    least = [Plan(plan_from_cuts(video.problem, video.owed).packets, bound=everything) for video in videos]
    if not everything:
        return least

    scale = 2.0 ** (16 - math.frexp(everything)[1])  # HiGHS's tolerances are absolute
    model.setObjective(model.objective * scale)
    seconds = max(0.0, stop_s - time.perf_counter())
    model.solve(pulp.HiGHS(msg=False, gapRel=0, gapAbs=0, timeLimit=seconds, mip_feasibility_tolerance=1e-9))

    # HiGHS is asked directly, since PuLP 3 and 4 report differently. PuLP 3 also negates the objective.
    highs = model.solverModel
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
        raise PolicyError("ilp", f"failed: HiGHS says '{highs.modelStatusToString(status)}'")
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return least
    bound = min(everything, abs(info.mip_dual_bound) / scale)
    return [
        Plan([[round(sent.value()) for sent in row] for row in video.sent], bound=bound) for video in videos
    ]
