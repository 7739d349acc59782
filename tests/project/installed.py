"""Run by .ci/install and the workflow, in a clean environment: a first run works, dashboard and all."""

import json
import re
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path
from urllib.parse import urljoin

LAYERCAST = Path(sys.executable).with_name("layercast")
browser = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch_with_all_it_names(url, seen):
    seen.add(url)
    text = browser.open(url).read().decode()
    for name in re.findall(r"""["']([\w./-]+\.(?:js|css))["']""", text):
        if urljoin(url, name) not in seen:
            fetch_with_all_it_names(urljoin(url, name), seen)
    return seen


with tempfile.TemporaryDirectory() as folder:
    subprocess.run([LAYERCAST, "init"], cwd=folder, check=True)  # from the wheel's own files
    Path(folder, "small.toml").write_text("[video]\nheight = 144\n")
    with subprocess.Popen(
        [LAYERCAST, "run", "--scenario=small.toml", "--seconds=3"],
        cwd=folder,
        stderr=subprocess.PIPE,
        text=True,
    ) as run:
        files = set()
        for line in run.stderr:
            print(line, end="")
            if line.startswith("dashboard: "):
                files = fetch_with_all_it_names(line.split()[1], set())
    assert run.returncode == 0
    assert {Path(url).suffix for url in files} >= {".js", ".css"}
    (report,) = Path(folder).glob("runs/*/report.html")
    summary = json.loads(report.with_name("summary.json").read_bytes())
    assert summary["frames"] == 75 and summary["mean_psnr_db"] > 20
    assert summary["finished"] and summary["restarts"] == summary["policy_errors"] == 0
print(f"ok, with {len(files)} dashboard files")
