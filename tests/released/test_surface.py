"""A program written against a release keeps working. Each folder named for a version holds its frozen surface.

A failure here is mended in the product, by keeping the old name or parameter. The frozen files never change.
"""

import asyncio
from pathlib import Path

import pytest

from tests.released.compatibility import listed_breaks, python_breaks
from tests.released.surface import PACKAGES, outer_surfaces, parse

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/commands.txt"))


def frozen(release, part):
    return dict(map(parse, (release / f"{part}.txt").read_text(encoding="utf-8").splitlines()))


def test_the_first_release_is_frozen():
    assert "0.1.0" in [release.name for release in RELEASES]


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_every_released_name_command_route_and_setting_still_works(release):
    breaks = [found for package in PACKAGES for found in python_breaks(frozen(release, package))]
    for part, today in asyncio.run(outer_surfaces()).items():
        breaks += listed_breaks(frozen(release, part), today)
    if breaks:
        heading = f"Programs written against {release.name} would break in {len(breaks)} places:"
        pytest.fail("\n  ".join([heading, *breaks]), pytrace=False)
