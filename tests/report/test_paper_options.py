import pickle
import re

import numpy as np
import pandas as pd
import pytest

import fracycle as fc
from fracycle.report.tables import Table

Y = pd.Series(10 + fc.simulate(100, 0.6, seed=1), name="gdp")
FIT = fc.ZeroCycleModel(Y, period=6, noise=fc.AR(1)).fit()


def stubs(latex):
    return [line.split(" & ")[0] for line in latex.splitlines() if " & " in line]


def test_the_packages_symbols_are_mathematics():
    assert {r"$d_\mathrm{zero}$", r"$\phi_{1}$", r"$\sigma^2$"} <= set(stubs(FIT.as_latex()))
    assert r"$d_\mathrm{cycle} \neq 0$" in FIT.model.test((1, 0)).as_latex()


@pytest.mark.parametrize("name", ["d", "U", "sigma2", "ar.L1", "T", "a != b"])
def test_a_series_named_like_a_symbol_stays_text(name):
    fit = fc.FractionalModel(Y.rename(name)).fit()
    assert f"{{Series:}}{name}\\strut" in fit.as_latex()
    assert {"$d$", r"$\sigma^2$"} <= set(stubs(fit.as_latex(names={name: "Debt"})))
    assert f"Predictions of {name}}}" in fit.get_forecast(1).as_latex()
    assert f"{{Series:}}{name}\\strut" in fc.compare([fit]).as_latex()
    assert f"Series & {name} " in fc.compare([fit, FIT]).as_latex()
    assert name in stubs(fc.order_table({name: Y}, trends="c").as_latex())


@pytest.mark.parametrize("name", ["d_zero", "ar.L1", "z"])
def test_a_regressor_named_like_a_symbol_stays_text(name):
    fit = fc.FractionalModel(Y, pd.Series(np.sin(Y.index), name=name)).fit()
    for result in (fit, fc.compare([fit, FIT])):
        assert name.replace("_", r"\_") in stubs(result.as_latex())


def test_names_are_text_unless_they_are_latex():
    names = {"gdp": "GDP ($)", "d_zero": fc.Latex("$d_1$"), "const": "sigma2", "other": "unused"}
    latex = FIT.as_latex(names=names, caption=fc.Latex(r"$\pi$"), notes=["5% d", fc.Latex("$x$")])
    assert all(part in latex for part in (r"GDP (\$)", "^{d_1}", r"\caption{$\pi$}", "5\\% d\n$x$"))
    assert {"$d_1$", "sigma2"} <= set(stubs(latex))
    assert "gdp" not in latex + FIT.as_text(names=names) + FIT.as_html(names=names)


def test_names_reach_the_notes_but_not_their_english():
    table = fc.order_table({"a": Y + 50, "trend": Y + 60})
    notes = " ".join(table.as_text(names={"a": "X", "trend": "Y"}).split())
    assert "for X, Y: No intercept" in notes
    assert "A star marks the chosen model. Its trend is tested" in notes


def test_digits_round_from_the_full_values():
    d, pieces = FIT.params["d_zero"], FIT.confidence_set(order="d_zero", variant="lr")
    for digits in (1, 7):
        text = FIT.summary().as_text(digits=digits)
        assert f" {d:.{digits}f} " in text
        assert pieces.format(digits) in text
        assert f"AIC {FIT.aic:.{digits}f}," in text


def test_a_paper_gets_the_finding_without_the_advice():
    fit = fc.FractionalModel(Y + 100, trend="n").fit()
    assert "trend='c'" in " ".join(fit.notes)
    assert "the level of the series is far from zero" in fit.as_latex()
    assert "Add an intercept" not in fit.as_latex()


def test_digits_reach_the_notes():
    fit = fc.FractionalModel(Y + 9 * (Y.index == 50)).fit()
    for result in (fit, pickle.loads(pickle.dumps(fit)), fc.compare([fit, FIT])):
        assert re.search(r"\(z = \d+\.\d{5}\)", " ".join(result.as_text(digits=5).split()))
    assert re.search(r"at 50 \(\$z = \d+\.\d\$\)", fit.as_latex(digits=1))


def test_an_orders_name_reaches_its_regimes_and_no_label_of_the_users():
    model = fc.FractionalModel(Y)
    regimes = fc.break_test(model, "order", reps=19).results
    table = fc.compare({"I(d)": model.fit(), "ARFIMA(0,d,0)": regimes})
    latex = table.as_latex(names={"d": fc.Latex(r"$\delta$")})
    assert {r"$\delta$", r"${\delta}^{(1)}$", r"${\delta}^{(2)}$"} <= set(stubs(latex))
    assert "& I(d) & ARFIMA(0,d,0)" in latex
    text = regimes.as_text(names={"d": "memory"}, digits=1)
    assert re.search(rf"memory\[2\] +{regimes.params['d[2]']:.1f} ", text)


def test_sets_in_pieces_are_wrapped_to_the_screen():
    pieces = "[-1.000-, -0.412] U [0.118, 0.702] U [1.204, 3.000+]"
    header = ["Order", "95% robust score set", *["p (d = 0)"] * 4]
    text = Table([["d_cycle", pieces, *["0.1234"] * 4]], header).as_text()
    assert max(map(len, text.splitlines())) <= 78
    assert " ".join(re.findall(r"(?:U )?\[.*?\]", text)) == pieces


def test_a_long_table_repeats_its_header_and_loses_no_row():
    latex = FIT.get_impulse_responses(120, reps=19).as_latex(caption="Responses")
    assert stubs(latex).count("lag") == latex.count(r"\begin{table}") == 3
    assert [stub for stub in stubs(latex) if stub != "lag"] == list(map(str, range(121)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"label": "a}b"}, "LaTeX key"),
        ({"names": ["gdp"]}, "must be a dict"),
        ({"names": {"gdp": 1}}, "must be text"),
        ({"caption": 3}, "caption must be text"),
        ({"notes": 0.5}, "notes must be text"),
        ({"all_terms": "no"}, "True or False"),
        ({"digits": -1}, "digits"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        FIT.as_latex(**options)


@pytest.mark.parametrize("names", [{"cpi": "CPI"}, {"gdp": "GDP", "d_zeroo": "d"}])
def test_names_that_do_nothing_are_pointed_out(names):
    with pytest.warns(UserWarning, match="does not show"):
        FIT.as_latex(names=names)
