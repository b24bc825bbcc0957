"""Evaluates samlc's designs on a Dask cluster.

samlc optimize MODEL --evaluator 'python samlc_dask.py tcp://SCHEDULER:8786'
"""

# `Future` takes no type argument at run time in older releases of distributed.
from __future__ import annotations

import argparse
import json
import subprocess
import sys
import threading
from collections.abc import Iterable
from functools import partial

from distributed import Client, Future, get_worker

Process = subprocess.Popen[str]


def process_for(samlc: str, job: str) -> Process:
    """Each thread of a worker keeps one process for the latest job, because that remembers what it has explored."""
    kept: dict[int, tuple[str, Process]] = vars(get_worker()).setdefault("samlc_processes", {})
    old_job, process = kept.get(threading.get_ident(), ("", None))
    if process is not None and old_job == job and process.poll() is None:
        return process
    if process is not None:
        process.kill()
        process.communicate()
    command = [samlc, "evaluate", "--threads", "1"]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8", bufsize=1)
    kept[threading.get_ident()] = (job, process)
    print(job, file=process.stdin)
    return process


def evaluate(samlc: str, job: str, request: str) -> str:
    """Runs on a worker."""
    process = process_for(samlc, job)
    print(request, file=process.stdin)
    reply = process.stdout.readline() if process.stdout else ""
    if not reply:
        raise RuntimeError(f"samlc ended with status {process.wait()} on {request}")
    return reply.strip()


def relay(client: Client, samlc: str, lines: Iterable[str]) -> None:
    """Dask runs a task again when its worker is lost, so every request gets its reply."""
    requests = (line.strip() for line in lines if line.strip())
    job = client.submit(str, next(requests, ""))
    # Dask drops a task that nothing refers to. It runs the callbacks one at a time.
    pending: set[Future[str]] = set()

    def answer(future: Future[str]) -> None:
        try:
            reply = future.result()
        except Exception as error:  # noqa: BLE001 - whatever failed, samlc must hear of it
            reply = json.dumps({"error": f"{type(error).__name__}: {error}"})
        print(reply, flush=True)
        pending.discard(future)

    for request in requests:
        future = client.submit(partial(evaluate, samlc), job, request, pure=False, retries=2)
        pending.add(future)
        future.add_done_callback(answer)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scheduler", help="its address")
    parser.add_argument("--samlc", default="samlc", help="where the workers find the binary")
    arguments = parser.parse_args()
    try:
        client = Client(arguments.scheduler)
    except OSError as error:
        print(json.dumps({"error": f"cannot reach the scheduler: {error}"}))
        sys.exit(1)
    with client:
        relay(client, arguments.samlc, sys.stdin)


if __name__ == "__main__":
    main()
