"""The help lists commands by job, and a long list of options by subject."""

import re

import click
import pytest
from click.testing import CliRunner

from mortxl.cli import cli


def sections(*words):
    """The first word of each entry, under each heading."""
    text = CliRunner().invoke(cli, [*words, "--help"]).output
    found = re.findall(r"^(\w[^\n:]*):\n((?:  .*\n)+)", text, re.MULTILINE)
    return {title: re.findall(r"^  (?:-\w, )?([-\w]+)", body, re.MULTILINE) for title, body in found}


def test_each_command_is_under_one_job():
    jobs = sections()
    del jobs["Options"]
    assert sorted(name for names in jobs.values() for name in names) == sorted(cli.commands)
    assert jobs["Study and value a scheme"] == ["experience", "value", "portfolio"]


@pytest.mark.parametrize("name", [name for name, command in cli.commands.items() if len(command.params) > 24])
def test_a_long_help_lists_each_option_once_and_starts_with_a_few(name):
    listed = sections(name)
    options = [each for each in cli.commands[name].params if isinstance(each, click.Option) and not each.hidden]
    flags = [flag for flags in listed.values() for flag in flags]
    assert len(flags) == len(set(flags)) == len(options) + 1  # and --help
    assert len(listed["Main options"]) <= 16


def test_a_flag_with_two_meanings_stands_with_its_own():
    assert "--sheet" in sections("price")["Reading the file of mortality"]
    assert "--sheet" in sections("value")["Reading the list of lives"]
    assert "--by" in sections("value")["Main options"]
