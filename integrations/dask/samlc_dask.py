"""Runs the Dask bridge of the Python package. From a checkout it needs only the `samlc` binary and `distributed`.

samlc optimize MODEL --evaluator 'python samlc_dask.py tcp://SCHEDULER:8786'
"""

import runpy
from pathlib import Path

BRIDGE = Path(__file__).resolve().parents[1] / "python" / "samlc" / "dask.py"

if __name__ == "__main__":
    if BRIDGE.exists():
        runpy.run_path(str(BRIDGE), run_name="__main__")
    else:
        runpy.run_module("samlc.dask", run_name="__main__", alter_sys=True)
