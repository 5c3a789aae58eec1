"""`accuracy`, against the published figures."""

import numpy as np
import pytest

from sunward_tools.accuracy import models, operators, points, reference
from sunward_tools.accuracy.refit import refit
from sunward_tools.accuracy.scores import Score
from support import csv_rows

PUBLISHED_RMS = {
    "meeus-parallax": 0.0030,
    "meeus": 0.0036,
    "wikipedia-refitted": 0.0865,
    "spencer": 0.1265,
    "wikipedia": 0.1819,
}


def test_the_published_figures_are_reproduced():
    rows = {row["model"]: row for row in csv_rows("accuracy", "--samples", 6000)}
    assert list(rows) == list(models.MODELS) and list(rows["meeus"]) == [
        "model",
        "rms",
        "p95",
        "max",
        "mean",
    ]
    assert {name: float(rows[name]["rms"]) for name in PUBLISHED_RMS} == pytest.approx(
        PUBLISHED_RMS, rel=0.1
    )
    assert float(rows["pvlib-spa"]["max"]) < 0.0003  # SPA's own claim, so a check on the reference
    assert float(rows["sunward-float32"]["max"]) < 0.0005


@pytest.mark.parametrize(("by", "groups"), [("place", 6), ("year", 101), ("month", 12)])
def test_groups_and_histograms(tmp_path, by, groups):
    rows = csv_rows(
        "accuracy",
        "--samples",
        2000,
        "--models",
        "spencer",
        "--by",
        by,
        "--histogram",
        tmp_path / "h.svg",
    )
    assert len(rows) == groups + 1 and rows[0]["max"] == max(row["max"] for row in rows[1:])
    assert "spencer" in (tmp_path / "h.svg").read_text()


def test_the_full_protocol_comes_a_year_at_a_time():
    sizes = [chunk.t.size for chunk in points.everything()]
    assert sum(sizes) == points.total() == 6 * 24 * (101 * 365 + 25) and max(sizes) == 6 * 24 * 366


def test_streamed_statistics_match_numpys():
    errors, score = np.random.default_rng(1).normal(0.001, 0.003, 50000), Score()
    for chunk in np.split(errors, 10):
        score.add(chunk)
    sizes = np.abs(errors)
    assert score.figures() == pytest.approx(
        [np.sqrt(np.mean(errors**2)), np.quantile(sizes, 0.95), sizes.max(), errors.mean()],
        rel=0.006,
    )


@pytest.mark.long
def test_the_refit_finds_the_published_parameters():
    fitted, ours, theirs = refit()
    assert fitted[:, 0] == pytest.approx(
        [pair[0] for pair in models.PUBLISHED_REFIT.values()], rel=0.04
    )
    assert ours <= theirs and ours == pytest.approx(0.076, rel=0.03)


def test_the_operator_comparison_is_complete():
    rows = csv_rows("accuracy", "--operators")
    year = {row["model"]: float(row["rms"]) for row in rows if "2018" in row["test"]}
    assert (
        len(year) == 54
        and min(year, key=year.get) == "VSOP87 + VSOP87"
        and max(year.values()) < 0.6
    )
    assert [float(row["max"]) < 0.001 for row in rows if row["test"] == "refraction"] == [True] * 5


def test_why_the_published_ranking_differs():
    """The paper's mean errors are a common bias, plus a share of each declination's error."""
    published = {
        "Bourges": 0.0730,
        "Cooper": 0.1192,
        "Spencer": 0.0409,
        "Yu": 0.0158,
        "Stine": 0.1218,
        "Wang": 0.0182,
    }
    flight = operators.flight()
    true = reference.geocentric(flight.t).declination
    errors = [
        np.mean(np.degrees(operators.DECLINATIONS[name](flight)) - true) for name in published
    ]
    line = np.polyfit(errors, list(published.values()), 1)
    assert np.polyval(line, errors) == pytest.approx(list(published.values()), abs=0.0005)
    assert line == pytest.approx([-0.19, 0.076], abs=0.005)
    # Its "VSOP87" figure lies on that line only if Beijing time was taken for UTC.
    late = np.mean(np.degrees(models.meeus_short(flight.t + 8 * 3600.0)[0]) - true)
    assert np.polyval(line, late) == pytest.approx(0.0952, abs=0.001)
