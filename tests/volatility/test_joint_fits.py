import numpy as np
import pandas as pd
import pytest
from arch.univariate import StudentsT

import fracycle as fc


@pytest.mark.parametrize(
    ("distribution", "params", "llf"),
    [
        (None, [0.299422, 0.321825, 0.007928, 0.131443, 0.747529], -4.118896),
        (StudentsT(), [0.283759, 0.348137, 0.008014, 0.138525, 0.738740, 8.652], 4.32666),
    ],
)
def test_rugarch_on_inflation(data_folder, distribution, params, llf):
    """R's rugarch 1.5-6. Its first variance is the mean square, and ours is one step after that."""
    prices = pd.read_csv(data_folder / "cpi_monthly.csv")["us"]
    fit = fc.VolatilityModel(
        fc.FractionalModel(100 * np.log(prices).diff()), None, distribution
    ).fit()
    assert fit.params["d"] == pytest.approx(params[1], abs=1e-5)
    assert fit.llf == pytest.approx(llf, abs=0.005)
    assert (np.abs(fit.params - params) < 0.02 * fit.bse).all()
