"""The names of scores and outcomes, and what each one means."""

from gaitloop.core.task import Task
from gaitloop.report.formatting import in_words

_SCORES = {
    "balanced_accuracy": ("Balanced accuracy", "Correct windows, with equal weight for each label."),
    "accuracy": ("Accuracy", "Correct windows. Chance is the share of the most frequent label."),
    "true_positive_rate": (
        "True positive rate",
        "Events with the correct command between {early:g} and {late:g} s from their onset. "
        "Chance is as many commands at random times.",
    ),
    "false_positives_per_min": (
        "False positives per minute",
        "All other commands, per minute with none expected. Chance is as many commands at random times.",
    ),
    "unwanted_share": (
        "Unwanted share",
        "Scored time of {idle} under a walk command. Chance is as much walking at random times.",
    ),
    "missed_share": (
        "Missed share",
        "Scored time of {active} under stop. Chance is as much standing at random times.",
    ),
    "command_accuracy": ("Command accuracy", "Commands that detected an event."),
    "right_commands": ("Correct commands", "Starts and stops that matched the current intent."),
    "lead_in_false_positives_per_min": (
        "False positives per minute, before events",
        "As the studies count them: only in the marked period before each event.",
    ),
    "repetitions_with_false_positive": (
        "Repetitions with a false positive",
        "Events with a false command in the period before.",
    ),
    "clean_repetitions": (
        "Clean repetitions",
        "Events detected, with no false command in the period before.",
    ),
    "study_true_positive_rate": (
        "True positive rate, by the study's count",
        "Turns with five turn decisions in a row that end between {early:g} and {late:g} s, even just after "
        "a false positive. Chance is how often that happens in steady walking.",
    ),
    "study_false_positives_per_min": (
        "False positives per minute, by the study's count",
        "Five turn decisions in a row in steady walking, counted at most once in 2 s.",
    ),
}
_OF_STATES = {
    "true_positive_rate": "Periods of {active} with a walk command. Chance is the same share for {idle}.",
    "false_positives_per_min": "Starts during {idle}, per minute of it. "
    "Chance is as many starts at random times.",
    "command_accuracy": "Windows in which the active command was the intended one.",
}
_WHEN_ASKED = {
    "true_positive_rate": "Events of {active} with the correct decision. "
    "Chance is the same decisions, shuffled.",
    "false_positives_per_min": "Wrong decisions for {active}, per minute with commands enabled.",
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
        "Walked unintentionally",
        "While the subject was asked to rest, including the time to stop.",
    ),
    "unwanted_motion_share": ("Unwanted motion", "Of the scored rest, the body moved."),
    "missed_motion_share": ("Missed motion", "Of the scored imagery, the body stood."),
    "walk_command_share": ("Told to walk", "Of the whole run."),
    "motion_share": ("In motion", "Of the whole run."),
    "intent_to_motion_s": ("Intent to motion", "From an event's onset until the body answers."),
    "starts_missed": ("Starts missed", "No command came in time, and the person started without help."),
    "lead_over_first_step_s": (
        "Lead over the first step",
        "For detected starts. Below 0 the command was late.",
    ),
    "turns_missed": ("Turns missed", "No command came, and the person turned without help."),
    "turns_forced": ("Turns forced", "Commands that came before a turn was intended."),
    "anticipation_s": ("Anticipation", "How long before the turn its command came, if in time."),
    "first_phases_passed": ("First phases passed", "Straight parts walked with no false command."),
    "second_phases_passed": ("Second phases passed", "Turns then detected in time."),
    "wrong_branches": ("Wrong branches", "Junctions left in an unintended direction."),
    "clearance_m": ("Clearance", "The smallest gap between foot and obstacle. A collision counts as 0."),
    "lead_over_reaction_s": (
        "Lead over the reaction",
        "For detected obstacles. Below 0 the person reacted before the decoder did.",
    ),
    "stalls": ("Stalls", "Times that commands were shut out, so that the walk could go on."),
    "abandoned_trials": ("Abandoned trials", "The body did not get ready. Events not reached are misses."),
    "falls_after_slips": ("Falls after slips", "Slips that ended in a fall."),
    "pelvis_drop_m": ("Pelvis drop", "From before each slip to its lowest point."),
    "harness_load_n": ("Harness load", "The peak load on the harness after each slip."),
}
_UNITS = {"m": "m", "s": "s", "n": "N"}


def describe_score(key: str, task: Task) -> tuple[str, str]:
    """Its name and its meaning."""
    name, meaning = _SCORES.get(key, (in_words(key), ""))
    special = _OF_STATES if task.kind == "state" else _WHEN_ASKED if task.answers_when_asked else {}
    early, late = task.tolerance
    return name, special.get(key, meaning).format(
        idle=task.idle, active=" or ".join(task.active), early=early, late=late
    )


def describe_outcome(key: str) -> tuple[str, str, str]:
    """Its name, its meaning and its unit."""
    stem, _, suffix = key.rpartition("_")
    unit = _UNITS.get(suffix, "")
    return *_OUTCOMES.get(key, (in_words(stem if unit else key), "")), unit


def measure_name(key: str) -> str:
    """The name of a score or an outcome, with its unit."""
    name, _, unit = (*_SCORES[key], "") if key in _SCORES else describe_outcome(key)
    return f"{name}, {unit}" if unit else name
