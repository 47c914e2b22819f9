"""Rounding and labels."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from creditdist.report.page.cells import cells
from creditdist.report.page.charts import style
from creditdist.report.page.labels import distinct
from creditdist.report.page.wording import Unit, exact_percent, in_words, odds, percent


def number(text):
    return float(text.replace("−", "-").replace(",", "").strip("±% "))


def test_figures_are_rounded_for_reading():
    amounts = [in_words(x).replace("\xa0", " ") for x in (999_600, 85_849_000, 1.4921e9, 642_499, 0.01234, 0)]
    assert amounts == ["1.00 million", "85.8 million", "1.49 billion", "642,000", "0.0123", "0"]
    unit = Unit.suiting(94e6)
    assert [unit.signed(x) for x in (61.04e6, -1.26e6, -1e4, 1, 0)] == ["+61.0", "−1.3", "−0.01", "≈0", "0.0"]
    assert [unit.error(x) for x in (640e3, 140e3, 0)] == ["± 0.6", "± 0.14", ""]
    assert Unit.suiting(940e6).with_error(123.44e6, 0.06e6) == "123.4 ± 0.06"
    assert [percent(0.0575, 2), percent(0.00012), odds(1 - 0.9997)] == ["5.75%", "0.012%", "1 in 3,333"]
    assert [exact_percent(0.04125), exact_percent(0.07)] == ["4.125%", "7.0%"]


@given(st.floats(-1e4, 1e4).filter(lambda value: abs(value) > 0.01), st.floats(0.005, 1e3))
def test_a_rounded_figure_is_within_its_error_and_the_error_within_a_fifth(value, error):
    text, _, spread = Unit("", 1, 0).with_error(value, error).partition(" ")
    assert abs(number(text) - value) <= error * (1 + 1e-9)
    assert number(spread) == pytest.approx(error, rel=0.2)


@given(st.integers(100, 15_000), st.floats(1e-9, 0.01), st.sampled_from([-1, 1]))
def test_a_ratio_stays_on_its_side_of_the_hurdle(thousandths, gap, side):
    hurdle = thousandths / 1e5
    frame = pd.DataFrame({"capital_ratio": [hurdle + side * gap], "hurdle": hurdle})
    [ratio], [bound] = (cells(frame, name, Unit("", 1, 0)) for name in frame)
    sentence = percent(hurdle + side * gap, beside=hurdle)
    assert number(bound.text) == pytest.approx(100 * hurdle)
    for text in (ratio.text, sentence):
        assert text == "≈0%" or side * (number(text) - number(bound.text)) > 0


def test_a_limit_that_is_just_breached_reads_as_breached():
    frame = pd.DataFrame({"amount": [100.004e6], "allowed": 100e6, "usage": 1.00004})
    texts = [cells(frame, name, Unit.suiting(1e8))[0].text for name in frame]
    assert texts == ["100.004", "100.000", "100.004%"]


def test_long_names_keep_the_words_in_which_they_differ():
    goods = ["food", "textiles", "paper", "chemicals", "metals"]
    names = [f"Manufacture, wholesale and repair of {each} and of related goods, n.e.c." for each in goods]
    for label, hint, name, word in zip(style.labels(names), style.hints(names), names, goods, strict=True):
        assert word in label and len(label) <= 42 and hint.replace("<br>", " ") == name


@given(st.lists(st.lists(st.sampled_from(["a" * 30, "b", " ", "\n", "…", " (1)"]), max_size=6).map("".join)))
def test_no_two_labels_are_alike(names):
    labels = distinct(names, 24)
    assert len({" ".join(label.split()) for label in labels}) == len(names)
    assert all(len(label) <= 30 for label in labels)
