"""The migrations of all stored formats. Each brings the JSON content of a file up by one version."""

from collections.abc import Callable
from typing import Any

_RENAMED_IN_MODEL_2 = """
*                chain=preprocessor length=n_times maps=patterns choices=summary rows=picks width=n_channels
*                sections=sos white=whitener seconds=hop_seconds centre=mean spread=std
Accumulator      tag=StateHmm middle=midpoint temper=exponent switch=p_switch move=p_shift
Asr              emphasis=yule_walker memory=n_hops
Auto             tag=auto limits=clip_limits bank=filter_bank watch=monitor scorer=detector
Auto             probability=threshold
BandScore        floor=noise
Bank             tag=FilterBank
Chain            tag=Preprocessor source=input_layout
Cnn              tag=cnn
CnnLstm          tag=cnn-lstm
Components       tag=IcaSources
Courses          tag=SourceTimeCourses mixes=power_weights
Fbcsp            tag=fbcsp
Gru              tag=gru
Hjorth           tag=hjorth used=n_used kept=selected
InterpolateFlat  patience=min_flat_hops
Linear           tag=LinearClassifier
Lstm             tag=lstm
Mix              tag=SpatialFilter
Moments          tag=EventDetector courses=time_courses templates=matched_filter usual=idle_log_power
Mrcp             tag=mrcp
Polynomial       tag=polynomial solver=pseudoinverse
RbfSvm           sides=signs
Riemann          tag=riemann
Sources          tag=SourceFilters
States           tag=StateClassifier accumulators=hmms
TangentLinear    tag=TangentClassifier
Templates        tag=MatchedFilter means=templates shares=priors
Thin             tag=Decimator
Trees            tag=BoostedTrees owners=tree_labels start=bias
Watch            tag=BadChannelMonitor own=power apart=rereferenced_power residuals=residual_filters
Watch            spill=crosstalk hold=hold_hops
Xdawn            tag=xdawn
_Emphasis        tag=YuleWalkerFilter
"""
"""By the tag in version 1: the new tag, and attributes as old=new. The rows with * apply to all classes."""


def _model_1_to_2(value: Any) -> Any:
    if isinstance(value, list):
        return [_model_1_to_2(item) for item in value]
    if not isinstance(value, dict) or "array" in value:
        return value
    if "table" in value:
        return {"table": {key: _model_1_to_2(item) for key, item in value["table"].items()}}
    if "settings" in value:
        return {"tag": value["kind"], "settings": value["settings"]}
    rows = map(str.split, _RENAMED_IN_MODEL_2.strip().splitlines())
    renamed = dict(pair.split("=") for tag, *pairs in rows if tag in ("*", value["kind"]) for pair in pairs)
    attributes = {renamed.get(key, key): _model_1_to_2(item) for key, item in value["kept"].items()}
    return {"tag": renamed.get("tag", value["kind"]), "attributes": attributes}


_BRAIN_OF_SUBJECT_1 = {
    "background": "scale common widespread local private slope common_slope knee waxing",
    **dict.fromkeys(("theta", "alpha", "mu", "beta"), "scale peak bandwidth rms waxing"),
    "imagery": "scale chance size_jitter latency_jitter mu_erd beta_erd rebound lateral_share",
}
_WITHOUT_PARTS_OF_SUBJECT_2: dict[str, dict[str, float]] = {
    "reactivity": {"mean": 1.0, "spread": 0.0},
    "head": {"conduction": 1.0},
    "background": {"slow": 0.0, "alpha_peak": 0.0, "beta_peak": 0.0, "gain_scatter": 0.0, "unevenness": 0.2}
    | dict.fromkeys(("frontal", "temporal", "occipital", "dome", "lean"), 1.0),
    **{rhythm: {"network": 0.0} for rhythm in ("theta", "alpha", "mu", "beta")},
    "imagery": dict.fromkeys(("patchiness", "posterior_erd", "blink_hold", "tone_change"), 0.0),
    **{group: {"scale": 0.0} for group in ("low_beta", "vision", "contact")},
    "preparation": {"imagery_share": 0.0},
    "emg": {"scalp_tone": 0.0},
    "blinks": {"reach": 0.072},
}


def subject_1_to_2(table: dict[str, Any]) -> dict[str, Any]:
    """A table that states a whole brain of version 1 keeps that person: the later parts are switched off.

    Any other table is left as it is, and follows today's preset. The subject tables in scenarios and
    models have no version, so this must also leave a whole table of version 2 alone.
    """
    is_whole = all(
        isinstance(table.get(group), dict) and set(keys.split()) <= set(table[group])
        for group, keys in _BRAIN_OF_SUBJECT_1.items()
    )
    if not is_whole or "slow" in table["background"]:
        return table
    return table | {
        group: off | stated
        for group, off in _WITHOUT_PARTS_OF_SUBJECT_2.items()
        if isinstance(stated := table.get(group, {}), dict)
    }


MIGRATIONS: dict[tuple[str, int], Callable[[dict[str, Any]], dict[str, Any]]] = {
    ("model", 1): lambda content: _model_1_to_2({"table": content})["table"],
    ("subject", 1): subject_1_to_2,
}
"""By format and version: the step to the next version."""
