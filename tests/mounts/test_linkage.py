"""Linkages against a triangle laid out in coordinates."""

import math

import numpy as np
import pytest

from tracker.errors import InputError
from tracker.mounts import DirectLinkage, HingeLinkage, TableLinkage


def length_mm(angle_deg, extends=True):
    """From a fixed eye at (700, 0) to one that swings 250 from the origin."""
    opening = math.radians(75 + (angle_deg if extends else -angle_deg))
    return math.dist((700, 0), (250 * math.cos(opening), 250 * math.sin(opening)))


def hinge(extends):
    return HingeLinkage(-50, 60, 700, 250, length_mm(-50, extends), extends=extends)


def table(extends):
    return TableLinkage(-50, 60, [(length_mm(a, extends), a) for a in range(60, -51, -2)])


@pytest.mark.parametrize("extends", [True, False])
@pytest.mark.parametrize(("build", "tolerance_deg"), [(hinge, 1e-9), (table, 0.04)])
def test_the_angle_is_right_all_along_the_stroke(build, tolerance_deg, extends):
    linkage = build(extends)
    start_mm, end_mm = length_mm(-50, extends), length_mm(60, extends)
    for angle_deg in range(-50, 61):
        stroke_deg = -50 + 110 * (length_mm(angle_deg, extends) - start_mm) / (end_mm - start_mm)
        assert linkage.angle_deg(stroke_deg) == pytest.approx(angle_deg, abs=tolerance_deg)
    assert abs(linkage.angle_deg(5) - 5) > 1  # a straight line would be wrong at mid-stroke


@pytest.mark.parametrize(
    "linkage",
    [
        DirectLinkage(),
        hinge(True),
        hinge(False),
        table(True),
        table(False),
        TableLinkage(-50, 60, [(9, -10), (5, 0), (4, 30)]),
    ],
)
def test_both_maps_rise_and_undo_each_other_far_past_the_limits(linkage):
    angles = np.linspace(-500, 500, 2001).tolist()
    strokes = [linkage.stroke_deg(angle) for angle in angles]
    assert (np.diff(strokes) > 0).all()
    assert [linkage.angle_deg(stroke) for stroke in strokes] == pytest.approx(angles, abs=1e-8)
    assert (linkage.stroke_deg(-50), linkage.stroke_deg(60)) == pytest.approx((-50, 60))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: HingeLinkage(0, 90, 700, 250, 1000), "between 450 and 950"),
        (lambda: HingeLinkage(0, 90, 700, 250, math.nan), "no triangle"),
        (lambda: HingeLinkage(0, 90, 700, 0, 700), "above 0"),
        (lambda: HingeLinkage(0, 100, 300, 400, 500), "over centre at 90.0"),
        (lambda: HingeLinkage(0, 70, 300, 300, 300, extends=False), "over centre at 60.0"),
        (lambda: HingeLinkage(10, 10, 300, 400, 500), "min_deg must be below"),
        (lambda: TableLinkage(0, 90, [(1, 0)]), "two points"),
        (lambda: TableLinkage(0, 90, [(1, 0), (math.inf, 90)]), "finite"),
        (lambda: TableLinkage(0, 90, [(1, 0), (3, 40), (2, 90)]), "always rise"),
        (lambda: TableLinkage(0, 90, [(1, 0), (2, 0)]), "always rise"),
    ],
)
def test_an_impossible_linkage_is_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
