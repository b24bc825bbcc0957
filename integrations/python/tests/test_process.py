"""Errors, warnings, threads, Ctrl-C and the command."""

import json
import multiprocessing
import signal
import subprocess
import sys
import sysconfig
import threading
import unittest
from pathlib import Path

import samlc
from support import COIN, ENDLESS, ENDLESS_QUERY, EXAMPLES

COMMAND = Path(sysconfig.get_path("scripts")) / "samlc"


def steps(model, p):
    return model.query("T=? [F heads]", constants={"p": p}, exact=True).value


class Failures(unittest.TestCase):
    def test_an_error_shows_its_place(self):
        with self.assertRaises(samlc.SamlcError) as raised:
            samlc.parse(COIN.replace("!heads", "!haeds"), name="coin.saml")
        self.assertRegex(str(raised.exception), r"(?s)coin.saml:2:28.*did you mean `heads`")

    def test_a_missing_file_is_an_error(self):
        self.assertRaisesRegex(samlc.SamlcError, "nowhere.saml", samlc.load, "nowhere.saml")

    def test_a_warning_names_the_callers_line(self):
        model = samlc.parse("dtmc module m x : bool; [] !x -> (x'=true); endmodule")
        with self.assertWarns(samlc.SamlcWarning) as caught:
            model.check()
        self.assertEqual((caught.filename, caught.warning.diagnostic.code), (__file__, "deadlock"))

    def test_a_wrong_keyword_gets_a_hint(self):
        model = samlc.parse(COIN)
        self.assertRaisesRegex(TypeError, "did you mean 'precision'", model.query, "p", precison=1e-3)
        self.assertRaisesRegex(TypeError, "constants=", model.query, "p", p=0.5)
        self.assertRaisesRegex(ValueError, "engine", model.query, "p", engine="steam")
        self.assertRaisesRegex(ValueError, "solver", model.query, "p", solver="guess")
        leak = samlc.parse("failure leak probability 0.25;")
        answer = leak.query("P=? [F leak]", reduce="none", solver="elimination", explain=True)
        self.assertIn("plan", [note.code for note in answer.diagnostics])
        self.assertRaisesRegex(ValueError, "time_limit", model.query, "p", time_limit=-1)

    def test_a_time_limit_ends_the_reading_of_a_model(self):
        lists = "count(count(count(true for k : 1..150) > 0 for j : 1..150) > 0 for i : 1..150) > 0"
        with self.assertRaises(samlc.LimitError):
            samlc.parse(f"module m x : bool; true -> true; endmodule formula f := {lists};", time_limit=0.01)

    def test_a_limit_is_its_own_error(self):
        with self.assertRaises(samlc.LimitError):
            samlc.parse(ENDLESS).query(ENDLESS_QUERY, max_states=1000, engine="explicit")


class LongWork(unittest.TestCase):
    def test_progress_is_told_while_another_thread_runs(self):
        class Enough(Exception):
            pass

        started, helped = threading.Event(), threading.Event()

        def watch(progress):
            started.set()
            if helped.is_set() and progress.done > 0:
                raise Enough

        threading.Thread(target=lambda: started.wait() and helped.set(), daemon=True).start()
        with self.assertRaises(Enough):
            samlc.parse(ENDLESS).query(ENDLESS_QUERY, progress=watch, engine="explicit", time_limit=30)

    def test_ctrl_c_stops_the_work_and_the_model_stays_usable(self):
        model, sent = samlc.parse(ENDLESS), []

        def interrupt_once(_):
            if not sent:
                sent.append(threading.Timer(0.01, signal.raise_signal, [signal.SIGINT]))
                sent[0].start()

        with self.assertRaises(KeyboardInterrupt):
            model.query(ENDLESS_QUERY, progress=interrupt_once, engine="explicit", time_limit=30)
        self.assertEqual(model.query("P=? [X x=1]", exact=True).value, 0.5)

    def test_a_forked_process_can_go_on(self):
        model = samlc.parse(COIN)
        steps(model, 0.5)
        for method in multiprocessing.get_all_start_methods():
            with multiprocessing.get_context(method).Pool(2) as pool:
                self.assertEqual(pool.starmap_async(steps, [(model, 0.5), (model, 0.25)]).get(60), [2, 4])


class Command(unittest.TestCase):
    def test_the_wheel_has_the_command(self):
        words = ["pctl", EXAMPLES / "two-services.prism", 'P=? [F "served"]', "--const", "p1=0.5,p2=0.5", "--exact"]
        for program in [[COMMAND], [sys.executable, "-m", "samlc"]]:
            run = subprocess.run([*program, *words, "--json"], capture_output=True, check=True)
            self.assertEqual(json.loads(run.stdout)["results"][0]["exact"], "3/4")

    def test_the_command_keeps_its_statuses_and_its_version(self):
        self.assertEqual(subprocess.run([COMMAND, "pctl"], capture_output=True, check=False).returncode, 2)
        version = subprocess.run([COMMAND, "--version"], capture_output=True, text=True, check=True).stdout
        self.assertEqual(version.split(), ["samlc", samlc.__version__])
