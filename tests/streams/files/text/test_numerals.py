from hypothesis import given, strategies as st

from gaitloop.streams.files.text.numerals import decimal_mark, to_number


@given(st.floats(-1e7, 1e7), st.integers(1, 6), st.sampled_from([",.", ".,", " ,", "'.", "."]))
def test_a_number_survives_any_locale(value, digits, marks):
    text = f"{value:,.{digits}f}".translate({ord(","): marks[:-1], ord("."): marks[-1]})
    assert to_number(text, decimal_mark([text])) == float(f"{value:.{digits}f}")
