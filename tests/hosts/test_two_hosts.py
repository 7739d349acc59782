import signal
import time

from tests.driving import COMMAND, GROUP, Results, Started, layercast, scenario


def test_a_remote_receiver_needs_no_video_and_recovers_from_a_cut_link(lab, tmp_path, film):
    base, far = [*lab.add("base"), *COMMAND], [*lab.add("far"), *COMMAND]
    key, results = tmp_path / "key", Results(tmp_path / "run")
    layercast("keys", key)
    joining = ["--testbed", "base", "--key", key]
    own_disk = {"LAYERCAST_CACHE": str(tmp_path / "far-cache")}
    directing = ["--scenario", scenario(tmp_path), "--seconds", 600, "--headless", "--out", results.path]
    inviting = ["--listen", "0.0.0.0", "--key", key, "--receivers", 1, "--remote-receivers", 1]

    with Started("receiver", *joining, command=far, env=own_disk) as receiver:
        receiver.wait_for("waiting for the testbed at base:7400")
        with Started("run", film, *directing, *inviting, command=base) as launcher:
            launcher.reach(results, 2 * GROUP)
            lab.set_link("far", "down")
            time.sleep(5)
            lab.set_link("far", "up")
            launcher.wait_for("is back")
            launcher.reach(results, results.recorded + 5 * GROUP)
            launcher.process.send_signal(signal.SIGINT)
            assert (launcher.finish(), receiver.finish()) == (130, 0)

    psnr_db = results.by_user("psnr_y_db", float)
    assert psnr_db[3][-GROUP:] == psnr_db[4][-GROUP:]  # alike, but on different hosts
    layers = results.by_user("layers")
    behind = [user for user in layers if 0 in layers[user]]
    assert behind in ([1, 3, 5], [2, 4, 6])
    frozen = [frame for frame, count in enumerate(layers[behind[-1]]) if count == 0]
    # The cut took 5 s and freezes from within the group in which it began.
    assert len(frozen) >= 4 * GROUP and frozen[-1] - frozen[0] < 50 + 2 * GROUP
    assert layers[behind[-1]][-GROUP:] == [2] * GROUP
    assert {row["why"] for row in results.rows("frames.csv") if row["layers"] == "0"} <= {"host", "missing"}
