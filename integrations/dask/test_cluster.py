"""Searches on a cluster of two workers on loopback, and kills one of them in mid-run.

Usage: test_cluster.py SAMLC
"""

import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from distributed import Client, LocalCluster

HERE = Path(__file__).resolve().parent
EVALUATIONS = 400


def main():
    samlc = str(Path(sys.argv[1]).resolve())
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        model, journal = Path(folder) / "model.saml", Path(folder) / "journal"
        model.write_text((HERE.parents[1] / "examples" / "crossing-designs.saml").read_text().replace(" step 5", ""))
        search = [samlc, "optimize", str(model), "--json", "--evaluations", str(EVALUATIONS), "--population", "40"]
        local = json.loads(subprocess.run(search, capture_output=True, check=True).stdout)

        bridge = shlex.join([sys.executable, str(HERE / "samlc_dask.py"), cluster.scheduler_address, "--samlc", samlc])
        run = subprocess.Popen(
            [*search, "--evaluator", bridge, "--journal", str(journal), "--time-limit", "120"], stdout=subprocess.PIPE
        )

        def evaluated():
            return journal.read_text().count("\n") - 1 if journal.exists() else 0

        workers = client.run(os.getpid)
        while evaluated() < 60 and run.poll() is None:
            time.sleep(0.002)
        # The workers get the model through the job alone.
        model.unlink()
        os.kill(next(iter(workers.values())), signal.SIGKILL)
        at_the_kill = evaluated()
        remote = json.loads(run.communicate()[0])

    assert len(workers) == 2
    assert run.returncode == 0, remote["diagnostics"]
    assert at_the_kill < EVALUATIONS == remote["evaluations"], "the run ended before the worker did"
    assert len(local["front"]) > 1 and remote["front"] == local["front"]
    print(f"a worker was killed after {at_the_kill} evaluations, and the front of {len(local['front'])} is the same")


if __name__ == "__main__":
    main()
