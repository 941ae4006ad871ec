"""Run every notebook in this folder, and store it with its outputs."""

import json
import os
import sys
import tempfile
from pathlib import Path
from unittest import mock

import nbformat
from nbclient import NotebookClient


def execute(notebook: nbformat.NotebookNode) -> None:
    """Run a notebook in an empty folder and on this very Python, whatever kernels there are."""
    with tempfile.TemporaryDirectory() as folder:
        kernel = Path(folder, "kernels", "python3")
        kernel.mkdir(parents=True)
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        spec = {"argv": command, "display_name": "Python 3", "language": "python"}
        (kernel / "kernel.json").write_text(json.dumps(spec))
        variables = dict.fromkeys(["JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"], folder)
        variables["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
        with mock.patch.dict(os.environ, variables):
            client = NotebookClient(
                notebook, kernel_name="python3", timeout=900, record_timing=False
            )
            client.execute(cwd=folder)


if __name__ == "__main__":
    for path in sorted(Path(__file__).parent.glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        execute(notebook)
        nbformat.write(notebook, path)
        print(f"Refreshed {path.name}")
