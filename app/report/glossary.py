"""The names of scores and outcomes, and what each one means."""

from gaitloop.core.task import Task
from gaitloop.report.formatting import in_words
from gaitloop.scenarios.loop.online_decoder import answers_when_asked

_SCORES = {
    "balanced_accuracy": ("Balanced accuracy", "Windows decoded rightly, with each label weighing the same."),
    "accuracy": ("Accuracy", "Windows decoded rightly. Chance is always giving the commonest label."),
    "true_positive_rate": (
        "True positive rate",
        "Events met by the right command between {early:g} and {late:g} s from their onset. "
        "Chance is as many commands at random times.",
    ),
    "false_positives_per_min": (
        "False positives a minute",
        "All other commands, per minute in which none was due. Chance is as many commands at random times.",
    ),
    "command_accuracy": ("Command accuracy", "Commands that detected an event."),
    "right_commands": ("Right commands", "Starts and stops that matched what was intended at that moment."),
    "lead_in_false_positives_per_min": (
        "False positives a minute, in lead-ins",
        "As the studies count them: only in the marked stretch before each event.",
    ),
    "repetitions_with_false_positive": (
        "Repetitions with a false positive",
        "Events with a false command in their lead-in.",
    ),
    "clean_repetitions": ("Clean repetitions", "Events detected, with no false command in their lead-in."),
}
_OF_STATES = {
    "true_positive_rate": "Periods of {active} in which the walker was told to move. "
    "Chance is the same share for {idle}.",
    "false_positives_per_min": "Starts during {idle}, per minute of it. "
    "Chance is as many starts at random times.",
    "command_accuracy": "Windows in which the command in force was the intended one.",
}
_WHEN_ASKED = {
    "true_positive_rate": "Events of {active} that got the right answer. "
    "Chance is the same answers, shuffled.",
    "false_positives_per_min": "Wrong answers of {active}, per minute of listening.",
}
SCORE_ORDER = tuple(_SCORES)

WINDOW_MEASURES = {
    "recall": "Recall",
    "specificity": "Specificity",
    "precision": "Precision",
    "f1": "F1",
    "mcc": "Matthews correlation",
}

_OUTCOMES = {
    "distance_intended_m": ("Walked as intended", "While the subject was asked to imagine walking."),
    "distance_against_will_m": (
        "Walked against the subject's will",
        "While the subject was asked to rest, the time it takes to stop included.",
    ),
    "starts_missed": ("Starts missed", "No command came in time, and the person set off unaided."),
    "lead_over_first_step_s": (
        "Lead over the first step",
        "Of the starts detected. Below 0 the command was late.",
    ),
    "turns_missed": ("Turns missed", "No command came, and the person turned unaided."),
    "turns_forced": ("Turns forced", "Commands that came before a turn was due."),
    "anticipation_s": ("Anticipation", "How long before the turn its command came, of those in time."),
    "first_phases_passed": ("First phases passed", "Straight stretches walked with no false command."),
    "second_phases_passed": ("Second phases passed", "Turns then detected in time."),
    "wrong_branches": ("Wrong branches", "Junctions left by another way than the intended one."),
    "clearance_m": ("Clearance", "The least gap between foot and obstacle. A collision counts as 0."),
    "lead_over_reaction_s": (
        "Lead over own reaction",
        "Of the obstacles detected. Below 0 the person reacted before the decoder did.",
    ),
    "falls_after_slips": ("Falls after slips", "Slips that ended on the floor."),
    "pelvis_drop_m": ("Pelvis drop", "From before each slip to its lowest point."),
    "harness_load_n": ("Harness load", "The most that the harness carried after each slip."),
}
_UNITS = {"m": "m", "s": "s", "n": "N"}


def describe_score(key: str, task: Task) -> tuple[str, str]:
    """Its name and its meaning."""
    name, meaning = _SCORES.get(key, (in_words(key), ""))
    special = _OF_STATES if task.kind == "state" else _WHEN_ASKED if answers_when_asked(task) else {}
    early, late = task.tolerance
    return name, special.get(key, meaning).format(
        idle=task.idle, active=" or ".join(task.active), early=early, late=late
    )


def describe_outcome(key: str) -> tuple[str, str, str]:
    """Its name, its meaning and its unit."""
    stem, _, ending = key.rpartition("_")
    unit = _UNITS.get(ending, "")
    return *_OUTCOMES.get(key, (in_words(stem if unit else key), "")), unit
