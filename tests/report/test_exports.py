import csv
import html
import io
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import fracycle as fc

NAMES = ["gdp_growth", "50%", "<b>", "a,b", "=1+1", "x^2 {&} #$~\\", " [año] Δ ą 国"]
DATA = pd.DataFrame(fc.simulate(90, 0.7, size=len(NAMES), seed=1).T, range(1901, 1991), NAMES)


@pytest.fixture(scope="module")
def everything():
    y = DATA["<b>"]
    model = fc.ZeroCycleModel(y, DATA.drop(columns="<b>"), period=6)
    fit = model.fit()
    return [
        fit,
        model.test((1, 0)),
        model.joint_test((1, 0), ["=1+1", "50%"]),
        model.scan([0, 0.5, 1]),
        model.scan([0, 0.5, 1]).table(),
        model.cycle_test(reps=19),
        fit.get_impulse_responses(4),
        fit.diagnostics(),
        fit.get_prediction(1980, 1982),
        fc.FracCointegration(y, DATA[["=1+1", "a,b"]]).fit(reps=99),
        fc.order_table(DATA),
        fc.compare({"50%": fit, "<b>": fc.FractionalModel(y + 100, trend="n").fit()}),
        fc.select_order(y, max_cycles=0),
        fc.gph(y),
        fc.ahtola_tiao(y, reps=99),
        fc.ar2_cycle(0.55, -0.84),
        fc.hinich_wild(y, 6),
        fc.hinich_wild_scan(y, [4, 6]),
        fc.hinich_c(y),
        fc.monte_carlo(50, 1, reps=99),
        fc.break_test(model, reps=19),
        fc.break_test(fc.FractionalModel(y), "order", reps=19).results,
        fc.find_breaks(model, "all", max_breaks=1),
        fc.rolling(model, 60, step=10),
        fc.qu_test(y, reps=99),
        fit.half_life(),
        fc.backtest({"<b>": fit, "50%": fc.FractionalModel(y)}, start=1980, steps=2, refit=False),
    ]


def test_every_result_has_every_form(everything):
    for result in everything:
        assert repr(result) == result.as_text() == str(result.summary())
        assert "<table>" in result._repr_html_()
        assert "<b>" not in result.as_html()
        assert "\\toprule" in result.as_latex()
        assert "nan" not in result.as_text().split()
        assert len({len(row) for row in csv.reader(io.StringIO(result.as_csv()))}) == 1
        assert len(result.to_frame()) > 0


def test_names_stay_text(everything):
    for result in (everything[0], everything[10], everything[11]):
        cells = {cell for row in csv.reader(io.StringIO(result.as_csv())) for cell in row}
        assert {"'=1+1", *NAMES} - {"=1+1"} <= cells
        assert not any(cell.startswith("=") for cell in cells)
        assert all(html.escape(name) in result.as_html() for name in NAMES)
        assert all(
            text in result.as_latex()
            for text in (r"gdp\_growth", r"50\%", r"\textless{}b\textgreater{}")
        )
    assert r"\textless{}b\textgreater{}: No intercept" in everything[11].as_latex()


def test_negative_numbers_stay_numbers_in_csv():
    table = fc.FractionalModel(DATA["50%"]).scan([1.5, 2]).table()
    cells = list(csv.reader(io.StringIO(table.as_csv())))[1][1:]
    assert np.allclose([float(cell) for cell in cells], table.to_frame()["stat"], atol=0.005)


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed")
def test_latex_compiles_and_fits_the_page(everything, tmp_path):
    body = "\n\\clearpage\n".join(result.as_latex() for result in everything)
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    source = f"{preamble}\n{body}\\end{{document}}"
    (tmp_path / "all.tex").write_text(source, encoding="utf-8")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "all.tex"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert done.returncode == 0, done.stdout[-800:]
    assert "Overfull \\hbox" not in done.stdout


@pytest.mark.parametrize("name", [" [z]", "\t*z", "a\rb", "a\n\nb"])
def test_spaces_and_line_breaks_in_a_name_do_not_break_its_row(name):
    fit = fc.FractionalModel(DATA["50%"], DATA["a,b"].rename(name)).fit(fixed={"d": 1})
    rows = list(csv.reader(io.StringIO(fit.as_csv(), newline="")))
    assert name in [row[0] for row in rows]
    assert len(set(map(len, rows))) == 1
    assert not re.search(r"(\\\\|rule)\s*[\[*]", fit.as_latex())
    assert re.sub(r"\s", " ", name) in fit.as_text()
