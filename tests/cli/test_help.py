"""What ``gma COMMAND --help`` shows of the options."""

import re

import click
import pytest

from gma_jax.cli.main import main

MOST_UNDER_A_HEADING = 13


def options_of(name):
    return [option for option in main.commands[name].params if isinstance(option, click.Option)]


def flags_by_heading(text):
    sections = re.findall(r"^(\w.*):\n((?:  .*\n)+)", text, re.MULTILINE)
    return {title: re.findall(r"^  (?:-h, )?(\S+)", rows, re.MULTILINE) for title, rows in sections}


@pytest.mark.parametrize("name", main.commands)
def test_every_option_is_listed_once_in_a_short_list(gma_cli, name):
    groups = flags_by_heading(gma_cli(name, "--help").stdout)
    listed = [flag for flags in groups.values() for flag in flags]
    assert sorted(listed) == sorted(["--help", *(option.opts[0] for option in options_of(name))])
    assert max(map(len, groups.values())) <= MOST_UNDER_A_HEADING


def test_calibrate_starts_with_what_most_users_need(gma_cli):
    first, *others, last = flags_by_heading(gma_cli("calibrate", "--help").stdout).items()
    assert first == ("Main options", ["--material", "--youngs-modulus", "--curves", "--out", "--example"])
    assert "--gsi" in dict(others)["Rock mass"]
    assert last == ("Other options", ["--help"])


@pytest.mark.parametrize("name", main.commands)
def test_every_option_says_more_than_its_default(name):
    assert [option.opts[0] for option in options_of(name) if not (option.help or "").split("[default")[0]] == []
