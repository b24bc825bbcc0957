"""Runs the worked notebook in a real kernel."""

import unittest

import nbformat
from nbclient import NotebookClient
from support import EXAMPLES


class Notebook(unittest.TestCase):
    def test_it_runs_and_shows_tables_and_pictures(self):
        notebook = nbformat.read(EXAMPLES / "pumps.ipynb", as_version=4)
        NotebookClient(notebook, timeout=120, resources={"metadata": {"path": EXAMPLES}}).execute()
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        pages = [output["data"].get("text/html", "") for output in outputs if "data" in output]
        self.assertGreaterEqual(sum("<table" in page and "<svg" in page for page in pages), 4)
