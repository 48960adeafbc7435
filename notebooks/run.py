"""Execute the notebooks and store their outputs in place: `python notebooks/run.py [NOTEBOOK ...]`."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parent
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))


def execute(path: Path) -> nbformat.NotebookNode:
    """Run on this interpreter and this checkout, in an empty folder. Nothing of the machine is recorded."""
    notebook = nbformat.read(path, as_version=4)
    kernel = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    environment = os.environ | {"PYTHONPATH": str(FOLDER.parent)}
    environment.pop("MPLBACKEND", None)  # the kernel then shows figures inline
    client = NotebookClient(notebook, kernel, timeout=900, record_timing=False, coalesce_streams=True)
    with TemporaryDirectory() as folder:
        if os.name == "posix":  # socket files need no port, so runs side by side cannot collide
            kernel.transport, kernel.ip = "ipc", str(Path(folder) / "kernel")
        client.execute(cwd=folder, env=environment, cleanup_kc=True)
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python"},
    }
    return notebook


if __name__ == "__main__":
    for chosen in map(Path, sys.argv[1:] or NOTEBOOKS):
        nbformat.write(execute(chosen), chosen)
        print(f"stored {chosen.name}")
