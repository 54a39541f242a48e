"""The examples of the manual."""

import re

import pytest
from support import REPOSITORY


@pytest.mark.parametrize("page", ["docs/python.md", "README.md"])
def test_the_examples_run_and_print_what_they_say(page, tmp_path, monkeypatch, capsys):
    for folder in ["sample", "tests"]:
        (tmp_path / folder).symlink_to(REPOSITORY / folder)
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (REPOSITORY / page).read_text(), re.DOTALL)
    assert examples or page == "README.md"
    names = {}
    for example in examples:
        exec(example, names)  # noqa: S102
        printed = capsys.readouterr().out.splitlines()
        assert [
            line for line in re.findall(r"^print\(.*\)  # (.*)", example, re.MULTILINE) if line not in printed
        ] == []
