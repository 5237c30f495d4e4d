import csv
import html
import io
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import typeset

import fracycle as fc

NAMES = ["gdp_growth", "50%", "<b>", "a,b", "=1+1", "x^2 {&} #$~\\", " [año] Δ ą 国"]
DATA = pd.DataFrame(fc.simulate(90, 0.7, size=len(NAMES), seed=1).T, range(1901, 1991), NAMES)


@pytest.fixture(scope="module")
def everything():
    y = DATA["<b>"]
    model = fc.ZeroCycleModel(y, DATA.drop(columns="<b>"), period=6)
    fit, system = model.fit(), fc.FCVAR(DATA[["<b>", "50%"]])
    joint = system.fit()
    return [
        fit,
        model.test((1, 0)),
        model.joint_test((1, 0), ["=1+1", "50%"]),
        model.scan([0, 0.5, 1]),
        model.scan([0, 0.5, 1]).table(),
        model.cycle_test(reps=19),
        fit.get_impulse_responses(100, reps=99),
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
        fc.order_table(DATA[["50%"]], noise=[None, fc.AR(1)], semiparametric=True),
        fc.scan_table({"a": fc.FractionalModel(y).scan(np.linspace(0, 2, 41))}),
        fc.compare([fit, joint, *[fc.gph(y)] * 9], null=1, sets=True),
        joint,
        joint.get_forecast(2),
        joint.get_impulse_responses(2),
        joint.test_restriction("d = 1"),
        fc.FracCointegration(y, DATA["a,b"]).fit("ml"),
        fc.FracCointegration(y, DATA["a,b"]).test(reps=99),
        system.rank_test(),
        system.select_lags(1),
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
    assert r"a missing intercept in \textless{}b\textgreater{}" in everything[11].as_latex()


def test_negative_numbers_stay_numbers_in_csv():
    table = fc.FractionalModel(DATA["50%"]).scan([1.5, 2]).table()
    cells = list(csv.reader(io.StringIO(table.as_csv())))[1][1:]
    assert np.allclose([float(cell) for cell in cells], table.to_frame()["stat"], atol=0.005)


def test_every_result_takes_every_option(everything):
    for result in everything:
        options = {"caption": "R&D <i>", "digits": 6, "notes": "Source: A_B"}
        latex = result.as_latex(label="tab:a_b", **options)
        assert latex.count(r"\caption{R\&D \textless{}i\textgreater{}}") == 1
        assert latex.count(r"\label{tab:a_b}") == latex.count(r"Source: A\_B") == 1
        assert "R&amp;D &lt;i&gt;" in result.as_html(**options)
        assert re.search(r"\d\.\d{6}\b", result.as_text(**options))
        assert "Notes" not in result.as_latex(notes=False)


def test_no_code_reaches_a_paper(everything):
    for result in everything:
        latex = result.as_latex()
        assert latex.count(r"\begin{tabular") == 1 + latex.count("(continued)")
        code = r"d\\_[a-z]|\.L\d|sigma2|\] U|!=|_t\^|\w='|\w\(\)|[a-z]Model|phi\\_|k\\_ar|fit\("
        assert re.findall(code, latex) == []


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="pdflatex is not installed")
@pytest.mark.parametrize(
    "preamble",
    [typeset.A4, "{article}"],
    ids=["a4", "plain"],
)
def test_a_table_of_every_kind_fits_the_page(everything, preamble, tmp_path):
    parts = [result.as_latex(label=f"tab:{i}") for i, result in enumerate(everything)]
    parts += [everything[0].as_latex(names={"50%": "x" * 150, "a,b": "A long name " * 12})]
    parts += [rf"\begin{{table}}{everything[1].as_latex()}\end{{table}}", everything[6].as_latex()]
    assert typeset.faults("\\clearpage\n".join(parts), tmp_path, preamble) == []


@pytest.mark.parametrize("name", [" [z]", "\t*z", "a\rb", "a\n\nb"])
def test_spaces_and_line_breaks_in_a_name_do_not_break_its_row(name):
    fit = fc.FractionalModel(DATA["50%"], DATA["a,b"].rename(name)).fit(fixed={"d": 1})
    rows = list(csv.reader(io.StringIO(fit.as_csv(), newline="")))
    assert name in [row[0] for row in rows]
    assert len(set(map(len, rows))) == 1
    assert not re.search(r"(\\\\|rule)\s*[\[*]", fit.as_latex())
    assert re.sub(r"\s", " ", name) in fit.as_text()
