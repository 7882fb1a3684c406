"""A program written against a release keeps working. The samples were written by the releases themselves."""

import itertools
import json

from helpers import SAMPLES
from public_interface import interface, seeded_rows


def test_no_released_name_argument_flag_or_column_is_gone():
    now, releases = interface(), list(SAMPLES.glob("release-*/interface.json"))
    assert releases
    for release in releases:
        then = json.loads(release.read_text("utf-8"))
        assert {key: gone for key, names in then.items() if (gone := set(names) - set(now.get(key, ())))} == {}


def assert_seeded_as(release, drawn_otherwise):
    """Where a kernel draws otherwise since, only the start is the same."""
    now, then = seeded_rows(), json.loads((SAMPLES / release / "seeded.json").read_text("utf-8"))
    for rows, name in itertools.product(
        (now, then), ("patches fast", "competition fast", "stages fast", *drawn_otherwise)
    ):
        rows[name] = {column: (values[0], len(values)) for column, values in rows[name].items()}
    assert now == then


def test_a_seed_gives_the_numbers_of_the_first_release():
    assert_seeded_as("release-7089be4", ("predator-prey fast", "contact fast", "own fast"))


def test_a_seed_gives_the_numbers_of_the_second_release():
    assert_seeded_as("release-d72c36a", ())
