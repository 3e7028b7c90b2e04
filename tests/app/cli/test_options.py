import inspect

import pytest

import gaitloop
from gaitloop.cli import main
from gaitloop.cli.options import with_flags


@pytest.mark.parametrize(
    ("message", "reworded"),
    [
        ("Choose another `out`, or add `overwrite=True`.", "Choose another --out, or add --overwrite."),
        ("Use `view='none'` and `sway=False`.", "Use --view none and --no-sway."),
        ("Try `settings={'decoder.cleaning': ['asr', 'ica']}`.", "Try --set 'decoder.cleaning=[asr,ica]'."),
        ("Add `faults=['flat', 'drift']`.", "Add --fault flat --fault drift."),
        ("See `gaitloop.check_decoder`.", "See `gaitloop check`."),
        ("`gaitloop.train(out='day 1', resume=True)`", "`gaitloop vr --out 'day 1' --resume`"),
        ("`gaitloop.run('slip', decoder='oracle')`", "`gaitloop run slip --decoder oracle`"),
    ],
)
def test_keywords_become_flags(message, reworded):
    assert with_flags(message) == reworded


@pytest.mark.parametrize(
    "message",
    [
        "No file out.edf.",
        "`dask worker ADDRESS`",
        "`auto`",
        "`x=1`",
        "`out=open('f')`",
        "`out=1), f(2`",
        "`a\nb`",
    ],
)
def test_other_text_stays(message):
    assert with_flags(message) == message


def test_an_error_names_the_keyword_in_python_and_the_flag_on_the_command_line(tmp_path, capsys):
    (tmp_path / "run.json").write_text("{}")
    with pytest.raises(gaitloop.GaitloopError, match="another `out`, or add `overwrite=True`"):
        gaitloop.run("imagery", tmp_path)
    assert main(["run", "imagery", "--out", str(tmp_path)]) == 2
    assert "another --out, or add --overwrite" in capsys.readouterr().err


def test_help_and_the_docstring_give_the_same_text(capsys):
    assert main(["run", "--help"]) == 0
    text = "Seconds added to every command, from 0 to 60."
    assert text in " ".join(capsys.readouterr().out.split())
    assert text in inspect.getdoc(gaitloop.run)
