"""Compiling LaTeX in tests."""

import re
import subprocess

A4 = r"[a4paper,12pt]{article}\usepackage[margin=25mm]{geometry}"


def faults(body, folder, preamble=A4):
    """Compile a document, and return its complaints of anything that does not fit."""
    source = rf"\documentclass{preamble}\usepackage{{booktabs}}\begin{{document}}{body}"
    (folder / "all.tex").write_text(source + r"\end{document}", encoding="utf-8")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "-draftmode", "all.tex"],
        cwd=folder,
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert done.returncode == 0, done.stdout[-800:]
    return re.findall("Overfull.*|Float too large.*", done.stdout)
