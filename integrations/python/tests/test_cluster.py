"""Searches and sweeps on two Dask workers on loopback, which have the package and no binary."""

import json
import os
import shlex
import signal
import subprocess
import sys
import unittest

import samlc
from distributed import Client, LocalCluster
from support import COIN, ENDLESS, ENDLESS_QUERY, EXAMPLES

EVALUATIONS = 400
KILL_AFTER = 60


class Cluster(unittest.TestCase):
    def setUp(self):
        self.cluster = LocalCluster(host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address=None)
        self.addCleanup(self.cluster.close)
        self.client = Client(self.cluster)
        self.addCleanup(self.client.close)

    def test_a_search_survives_the_loss_of_a_worker(self):
        model = samlc.parse((EXAMPLES / "crossing-designs.saml").read_text().replace(" step 5", ""))
        plan = {"evaluations": EVALUATIONS, "population": 40, "time_limit": 120}
        victim, killed_at = next(iter(self.client.run(os.getpid).values())), []

        def kill_once(progress):
            if progress.done >= KILL_AFTER and not killed_at:
                killed_at.append(progress.done)
                os.kill(victim, signal.SIGKILL)

        remote = model.optimize(client=self.client, progress=kill_once, **plan)
        self.assertLess(killed_at[0], EVALUATIONS)
        self.assertEqual(remote.evaluations, EVALUATIONS)
        self.assertGreater(len(remote.points), 1)
        self.assertEqual(remote.points, model.optimize(**plan).points)

    def test_a_sweep_from_python_and_from_the_command(self):
        table = samlc.parse(COIN).sweep('"t": T=? [F heads]', constants={"p": [0.25, 0.5]}, client=self.client)
        self.assertEqual([round(own.values["t"], 5) for own in table.trials], [4, 2])
        bridge = shlex.join([sys.executable, "-m", "samlc.dask", self.cluster.scheduler_address])
        words = ["sweep", EXAMPLES / "two-services.prism", '"p": P=? [F "served"]', "--const", "p1={0.5},p2=0.5"]
        command = [sys.executable, "-m", "samlc", *words, "--evaluator", bridge, "--json"]
        [row] = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["rows"]
        self.assertAlmostEqual(row["values"]["p"], 0.75)

    def test_a_time_limit_ends_the_wait_for_a_worker(self):
        self.cluster.scale(0)
        model = samlc.parse(ENDLESS.replace("dtmc", "dtmc const int n;"))
        with self.assertRaises(samlc.LimitError):
            model.sweep(ENDLESS_QUERY, constants={"n": [1, 2]}, client=self.client, time_limit=0.5, max_states=10**7)
