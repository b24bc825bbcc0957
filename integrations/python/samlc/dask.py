"""Evaluates samlc's designs on a Dask cluster.

samlc optimize MODEL --evaluator 'python -m samlc.dask tcp://SCHEDULER:8786'
"""

# This file also runs on its own, beside a binary, and so imports nothing from the package.

# `Future` takes no type argument at run time in older releases of distributed.
from __future__ import annotations

import argparse
import json
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Iterable
from functools import partial

from distributed import Client, Future, get_worker

__all__: list[str] = []

Process = subprocess.Popen[str]
WAKING_SECONDS = 0.05


def process_for(samlc: str | None, job: str) -> Process:
    """Each thread of a worker keeps one process for the latest job, because that remembers what it has explored."""
    kept: dict[int, tuple[str, Process]] = vars(get_worker()).setdefault("samlc_processes", {})
    old_job, process = kept.get(threading.get_ident(), ("", None))
    if process is not None and old_job == job and process.poll() is None:
        return process
    if process is not None:
        process.kill()
        process.communicate()
    program = [samlc] if samlc else [sys.executable, "-m", "samlc"]
    command = [*program, "evaluate", "--threads", "1"]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8", bufsize=1)
    kept[threading.get_ident()] = (job, process)
    print(job, file=process.stdin)
    return process


def evaluate(samlc: str | None, job: str, request: str) -> str:
    """Runs on a worker."""
    process = process_for(samlc, job)
    print(request, file=process.stdin)
    reply = process.stdout.readline() if process.stdout else ""
    if not reply:
        raise RuntimeError(f"samlc ended with status {process.wait()} on {request}")
    return reply.strip()


def submit(client: Client, samlc: str | None, job: Future[str], request: str) -> Future[str]:
    """Dask runs a task again when its worker is lost, so every request gets its reply."""
    return client.submit(partial(evaluate, samlc), job, request, pure=False, retries=2)


def reply_of(future: Future[str]) -> str:
    try:
        return future.result()
    except Exception as error:  # noqa: BLE001 - whatever failed, samlc must hear of it
        return json.dumps({"error": f"{type(error).__name__}: {error}"})


def replies(client: Client, job: str, requests: list[str]) -> Generator[str]:
    """The replies as they come. While none does, empty lines let samlc look at its limits."""
    sent_job = client.submit(str, job)
    futures = [submit(client, None, sent_job, request) for request in requests]
    finished: queue.SimpleQueue[Future[str]] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    due = len(futures)
    try:
        while due:
            try:
                reply = reply_of(finished.get(timeout=WAKING_SECONDS))
            except queue.Empty:
                reply = ""
            due -= bool(reply)
            yield reply
    finally:
        if due:
            client.cancel(futures)


def relay(client: Client, samlc: str | None, lines: Iterable[str]) -> None:
    """Speaks the evaluator protocol on standard output."""
    requests = (line.strip() for line in lines if line.strip())
    job = client.submit(str, next(requests, ""))
    # Dask drops a task that nothing refers to. It runs the callbacks one at a time.
    pending: set[Future[str]] = set()

    def answer(future: Future[str]) -> None:
        print(reply_of(future), flush=True)
        pending.discard(future)

    for request in requests:
        future = submit(client, samlc, job, request)
        pending.add(future)
        future.add_done_callback(answer)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scheduler", help="its address")
    parser.add_argument("--samlc", default=None if __package__ else "samlc", help="a binary for the workers to run")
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
