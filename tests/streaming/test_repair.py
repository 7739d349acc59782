import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercast.wire.chain import ChainLayer
from layercast.wire.repair import BLOCK_FAILURE_TARGET, Layout, Loss, layout_for, recovery_chances
from receivers.reassembly import reassemble, usable_packets


def binomial_recovery(source, repair, loss):
    sent = source + repair
    return sum(math.comb(sent, lost) * loss**lost * (1 - loss) ** (sent - lost) for lost in range(repair + 1))


def test_a_loss_free_cell_spends_nothing():
    assert layout_for(300, "auto", Loss(0.0)) == Layout(300, 0)


@pytest.mark.parametrize(("source", "loss"), [(1, 0.3), (10, 0.05), (128, 0.05), (60, 0.2)])
def test_repair_is_the_least_that_meets_the_target(source, loss):
    repair = layout_for(source, "auto", Loss(loss)).repair
    assert binomial_recovery(source, repair - 1, loss) < 1 - BLOCK_FAILURE_TARGET
    assert binomial_recovery(source, repair, loss) >= 1 - BLOCK_FAILURE_TARGET


def test_recovery_under_bursts_agrees_with_a_simulated_channel():
    loss, burst, source, repair = 0.1, 4.0, 20, 6
    random = np.random.default_rng(1)
    lost, losses = random.random(100_000) < loss, 0
    for _ in range(source + repair):
        losses += lost
        lost = random.random(len(lost)) < np.where(lost, 1 - 1 / burst, loss / (1 - loss) / burst)
    assert recovery_chances(source, loss, burst)[repair] == pytest.approx(
        np.mean(losses <= repair), abs=0.004
    )


@settings(max_examples=60)
@given(st.integers(1, 300), st.integers(0, 20), st.sampled_from([0, 0.02, 0.1, 0.5]), st.integers(0, 99))
def test_reassembly_gives_a_true_prefix_as_long_as_counted(source, repair, loss, seed):
    random, layout = np.random.default_rng(seed), Layout(source, repair)
    data = random.bytes(8 * source)
    layer = ChainLayer(layout, [], data, np.zeros(source), Loss(0))
    payloads = dict(enumerate(layer.payloads()))
    for block in layout.blocks():
        if resent := int(random.choice([0, 3, block.room])):
            payloads.update(enumerate(layer.resent_payloads(block.first_resent, resent), block.first_resent))
    indices, arrived = np.array(list(payloads)), random.random(len(payloads)) >= loss
    usable = usable_packets(layout, indices, arrived[None])[0]
    assert reassemble(layout, {index: payloads[index] for index in indices[arrived]}) == data[: 8 * usable]
    if all(np.isin(block.indices(), indices[arrived]).sum() >= block.source for block in layout.blocks()):
        assert usable == source
