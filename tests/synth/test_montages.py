from gaitloop.synth.montages import MONTAGES, montage


def test_montages_have_their_studies_sizes():
    sizes = {name: len(montage(channels)) for name, channels in MONTAGES.items()}
    studies = {"imagery": 31, "turn": 31, "turn90": 31, "obstacle": 31, "slip": 16}
    assert sizes == studies | {f"cap{size}": size for size in (8, 16, 32, 64)}
    assert montage("CZ, fc1; T3") == ("Cz", "FC1", "T7")
