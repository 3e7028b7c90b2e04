"""A decoder that cannot be made is bad input, and the message points at the user's line."""

import pytest

from gaitloop.cli import main

CASES = {
    "syntax": ("x = 1\ndef decoder(:\n", ["my.py, line 2", "SyntaxError"]),
    "import": ("import numpy\n\nimport absent_library\n", ["my.py, line 3", "absent_library", "Install"]),
    "raises": ("import numpy as np\ndecoder = np.ones(-1)\n", ["my.py, line 2", "ValueError"]),
    "exits": ("import sys\nsys.exit('usage: my.py FILE')\n", ["my.py, line 2", "usage"]),
    "no push": (
        "\n\nclass decoder:\n    def fit(self, recordings): ...\n    def reset(self): ...\n",
        ["my.py, line 3", "lacks push(self, eeg)"],
    ),
    "no decoder": ("\ndecoder = 3\n", ["my.py, line 2", "fit(self, recordings)"]),
    "needs arguments": ("class decoder:\n    def __init__(self, band): ...\n", ["my.py, line 1", "band"]),
    "factory raises": ("def decoder():\n    return {}['band']\n", ["my.py, line 2", "KeyError"]),
    "other name": ("my_decoder = 1\n", ["Did you mean 'my_decoder'"]),
}


@pytest.mark.usefixtures("shared_process")
@pytest.mark.parametrize("command", ["check {}", "calibrate imagery --out m.model --decoder {}"])
@pytest.mark.parametrize("case", CASES)
def test_the_message_names_the_users_line(case, command, tmp_path, monkeypatch, capsys):
    source, words = CASES[case]
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.py").write_text(source)
    assert main([word.format(f"{tmp_path / 'my.py'}:decoder") for word in command.split()]) == 2
    message = capsys.readouterr().err
    assert [word for word in words if word not in message] == []
    assert "Traceback" not in message


@pytest.mark.usefixtures("shared_process")
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("absent.py:decoder", "absent.py"),
        ("fbscp", "Did you mean 'fbcsp'"),
        ("oracle", "cannot be checked"),
        ("lsl:commands", "cannot be checked"),
        ("auto --scenario imagry", "Did you mean 'imagery'"),
        ("auto --only casual", "Did you mean 'causal'"),
        ("auto --only reset --skip contract", "Skip fewer"),
        ("auto --limit alfa=0.01", "alpha"),
        ("auto --limit alpha=2", "alpha"),
        ("auto --case samples=5", "--only"),
        ("auto --only runs --case samples=5", "takes no case"),
    ],
)
def test_bad_options_are_refused(arguments, words, capsys):
    assert main(["check", *arguments.split()]) == 2
    assert words in capsys.readouterr().err
