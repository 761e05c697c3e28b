"""Execute every notebook. With --save, keep the new outputs."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

HERE = Path(__file__).parent

if __name__ == "__main__":
    for path in sorted(HERE.glob("*.ipynb")):
        notebook = nbformat.read(path, as_version=4)
        NotebookClient(
            notebook,
            extra_arguments=["--log-level=ERROR"],
            timeout=900,
            record_timing=False,
            resources={"metadata": {"path": HERE}},
        ).execute()
        for cell in notebook.cells:
            if cell.cell_type == "code":
                # Progress bars and libraries' notices are about one run on one machine.
                cell.outputs = [
                    out for out in cell.outputs if out.get("name") != "stderr" and out.output_type != "display_data"
                ]
        if "--save" in sys.argv:
            nbformat.write(notebook, path)
        print(f"{path.name}: ran")
