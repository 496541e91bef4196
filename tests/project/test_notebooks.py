"""Each notebook runs as it is stored, in this environment."""

import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

from support import ROOT


@pytest.mark.parametrize("file", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda file: file.stem)
@pytest.mark.slow
def test_a_notebook_runs_and_draws(file, tmp_path, monkeypatch):
    notebook = nbformat.read(file, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells), "store notebooks without their outputs"

    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "TMPDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    # With no folders to search, "python3" is this interpreter and not one that the user has registered.
    kernel = AsyncKernelManager(ip="127.0.0.1", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    NotebookClient(notebook, kernel, timeout=600).execute(cwd=str(tmp_path), cleanup_kc=True)

    outputs = [output for cell in cells for output in cell.outputs]
    assert not any(line.startswith(("%", "!")) for cell in cells for line in cell.source.splitlines())
    assert any("image/png" in output.get("data", {}) for output in outputs)
