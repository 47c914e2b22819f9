import pandas as pd
import pytest

from tests.moving_books import PRINTED_MATRIX
from tests.provisions.books import GRADES
from tests.scenarios.helpers import macro_table

JOBLESS = [5, 6, 8, 9, 9.5, 9, 8, 7, 6.5]


@pytest.fixture(scope="session")
def matrix(tmp_path_factory):
    path = tmp_path_factory.mktemp("matrix") / "transitions.csv"
    pd.DataFrame(PRINTED_MATRIX, pd.Index(GRADES, name="from"), [*GRADES, "D"]).to_csv(path)
    return str(path)


@pytest.fixture(scope="session")
def macro(tmp_path_factory):
    """Nine quarters, in which a PD of 1% at the correlation 0.1 is Φ(−2.9 + 0.1 × jobless)."""
    path = tmp_path_factory.mktemp("macro") / "path.csv"
    macro_table("2027Q1", jobless=JOBLESS).to_csv(path, index=False)
    segment = {"asset_classes": ["corporate"], "long_run_rate": 0.01, "correlation": 0.1, "intercept": -2.9}
    terms = [{"variable": "jobless", "coefficient": 0.1}]
    return {"path": str(path), "satellite": {"segments": {"firms": segment | {"terms": terms}}}}
