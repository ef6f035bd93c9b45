import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=[path.stem for path in NOTEBOOKS])

# The real portfolio that a notebook reads, and what its prose relies on it to print.
DATA = {
    "datacar": "dataCar.csv",
    "french_search": "freMTPL2freq.csv.gz",
    "simulation": "dataCar.csv",
    "wasa_tariff": "dataOhlsson.csv",
    "wisconsin_panel": "PropertyFundInsample.csv",
}
FINDINGS = {
    "datacar": [
        r"looks like a total",
        r"as published: beta_N = \+0\.39",
        r"corrected: beta_N = -0\.24",
        r"Chosen: numclaims ~ veh_body \+ agecat \+ s\(veh_value",
        r"frequency +0\.\d+ +0\.\d+ +0\.00\d\nseverity +0\.0[0-4]\d +0\.[1-9]\d+ +0\.0[5-9]",
    ],
    "french_search": [r"credibility\(BonusMalus\)", r"searched +23\.[56]"],
    "quick_start": [r"GAM has the lowest hold-out deviance"],
    "simulation": [r"-0\.3 +\S+ +0\.9\d +0\.9\d", r" 0\.3 +9\.\d+ +8\.\d+ +7\.\d+ +0\.[23]"],
    "wasa_tariff": [r"dependent less independent.*within noise", r"with age is better"],
    "wisconsin_panel": [r"panel is better", r"within noise"],
}


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def printed(notebook):
    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    return "\n".join(o.get("text") or o.get("data", {}).get("text/plain", "") for o in outputs)


@each_notebook
def test_it_runs_and_finds_what_it_says(path, real_file, tmp_path, monkeypatch):
    if path.stem == "french_search":
        pytest.importorskip("lightgbm", reason="it takes minutes, and needs the notebooks extra")
    if path.stem in DATA:
        monkeypatch.setenv("FREQSEV_DATA", str(real_file(DATA[path.stem]).parent.resolve()))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    committed = printed(notebook)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    fresh = printed(notebook)
    for finding in FINDINGS.get(path.stem, []):
        assert re.search(finding, fresh)
    assert fresh.count("<Figure") == committed.count("<Figure")
    assert fresh.count("Warning:") == committed.count("Warning:")


@each_notebook
def test_it_is_committed_as_run_from_top_to_bottom(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    cells = code_cells(notebook)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert not any(output.output_type == "error" for cell in cells for output in cell.outputs)
    assert not re.search(r"(?<![\w.])/(home|tmp|usr|Users|var)/|\.py:\d", printed(notebook))
    assert path.stat().st_size < 1_000_000
