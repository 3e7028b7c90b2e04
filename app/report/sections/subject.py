"""What a synthetic subject rests on, as every report says it."""

from collections.abc import Sequence

from gaitloop.report.formatting import listed
from gaitloop.report.page import Page, Section
from gaitloop.scenarios.subject_basis import (
    SubjectBasis,
    basis_facts,
    fitted_to,
    preset_description,
    unrecorded_warning,
)

TITLE = "What the subject rests on"
POPULATION = (
    "Its resting EEG, imagery and response to cues are fitted to real PhysioNet recordings, and its movement "
    "potential to one real person. The rest follows published figures, or is assumed."
)
_DIGEST_DIGITS = 12


def add_subject_notices(page: Page, name: str, basis: SubjectBasis | None, has_background: bool) -> None:
    """A run that an earlier release stored has no `basis`."""
    background = (
        " Its background EEG is taken from a real recording, but every task signal is synthetic."
        * has_background
    )
    if not basis:
        text = (
            f"The EEG is that of a simulated subject ({name}), from the population of an earlier gaitloop, "
            "which was tuned to published figures. These scores are therefore no evidence about people."
        )
    elif twin := basis["twin"]:
        text = (
            f"The EEG is that of the twin {twin['name']}, a simulation fitted to {fitted_to(twin)}. What was "
            "not recorded is assumed, such as the reaction to feedback. These scores help to plan sessions, "
            "and do not replace them."
        )
    else:
        who = preset_description(basis) or f"Subject: {name}."
        text = (
            f"The EEG is that of a simulated subject. {who} {POPULATION} These scores help to plan a "
            "study, and are no evidence about people."
        )
    page.notice("Synthetic data.", text + background)
    add_unrecorded_notice(page, [basis] if basis else [])


def add_unrecorded_notice(page: Page, bases: Sequence[SubjectBasis]) -> None:
    names: dict[str, dict[str, None]] = {}
    for basis in bases:
        if text := unrecorded_warning(basis):
            names.setdefault(text, {})[basis["twin"]["name"]] = None
    for text, twins in names.items():
        which = f" This holds for {', '.join(twins)}." * (len(bases) > 1)
        page.notice("The task signal is assumed.", text + which)


def add_basis(section: Section, bases: Sequence[SubjectBasis]) -> None:
    """Subjects that rest on the same things are described together."""
    twins = {each["twin"]["name"] + each["twin"]["sha256"]: each["twin"] for each in bases if each["twin"]}
    section.table(
        ["Twin", "Fitted to", "Channels", "SHA-256 begins"],
        (
            [each["name"], fitted_to(each), len(each["channels"]), each["sha256"][:_DIGEST_DIGITS]]
            for each in twins.values()
        ),
        "gaitloop cannot tell whether a recording is from a person or a simulation."
        * any(each["data"] == "recorded" for each in twins.values()),
    )
    groups: dict[tuple[tuple[str, str], ...], dict[str, None]] = {}
    for basis in bases:
        facts = tuple(item for item in basis_facts(basis | {"changed": []}).items() if item[0] != "Twin")
        groups.setdefault(facts, {})[basis["twin"]["name"] if basis["twin"] else basis["name"]] = None
    for facts, names in groups.items():
        if len(groups) > 1:
            section.heading(", ".join(names))
        for name, text in facts:
            section.text(f"{name}: {text}.")
    if changed := list(dict.fromkeys(key for basis in bases for key in basis["changed"])):
        section.text(f"Changed for these runs: {listed(changed)}.")
