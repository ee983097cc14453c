import pytest

import qtools as qt

CAFE = qt.MM1(arrival_rate=1 / 12, service_rate=1 / 8)


def test_compare_sets_the_model_beside_the_run():
    run = qt.simulate(CAFE, customers=200_000, seed=1)
    table = qt.compare(CAFE, run)
    assert list(table.loc["W"][:4]) == pytest.approx([24, run.W, *run.interval("W")])
    assert "p_loss" not in table.index
    tails = qt.compare(CAFE, run, ["pmf", "L"], at=[0, 1])
    assert dict(tails.exact) == pytest.approx({"pmf(0)": 1 / 3, "pmf(1)": 2 / 9, "L": 2})


def test_compare_says_when_the_formula_is_missed_or_the_run_is_short():
    sample = qt.estimate([1, 2, 3])
    assert list(qt.compare({"a": (2, sample), "b": (9, sample)})["in interval"]) == ["yes", "no"]
    short = qt.compare(CAFE, qt.simulate(CAFE, customers=50, seed=1), "W")
    assert "too short" in short.loc["W", "in interval"]


def test_a_table_shows_four_digits_and_keeps_text_as_text():
    table = qt.table({"<b>": [1 / 3, 12345.6]}, ["x", "y"])
    assert table.x.iloc[0] == 1 / 3
    assert repr(table).split() == ["x", "y", "<b>", "0.3333", "12,346"]
    assert "&lt;b&gt;" in table._repr_html_()


def test_a_table_asks_models_for_answers():
    assert list(qt.table({"cafe": CAFE}, ["L", "W"]).loc["cafe"]) == pytest.approx([2, 24])


def test_compare_explains_what_it_takes():
    with pytest.raises(ValueError, match="solved model"):
        qt.compare(qt.simulate(CAFE, customers=9, seed=1), None)
    with pytest.raises(ValueError, match="must be a pair"):
        qt.compare({"W": (1, 2)})
