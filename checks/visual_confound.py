"""The subject on whom a decoder is tested for having learnt the moving corridor."""

from typing import Any

from gaitloop.synth.settings.subject import SubjectSettings
from gaitloop.synth.twin.parts import replaced_settings
from gaitloop.synth.twin.twin_file import read_twin

_LEAST_FLOW_ERD = 0.5
"""Of the posterior rhythms' power. A smaller loss would be too hard to find in a few dozen trials."""
_MOST_FLOW_ERD = 0.95
"""The most that the setting allows."""


def visual_confound(person: SubjectSettings) -> dict[str, Any]:
    r"""The changes by which the posterior rhythms follow the corridor alone.

    Real people lose posterior power during imagery with something on screen, and the recordings cannot say
    how much of that is attention and how much is vision. This takes the worst case, that all of it is vision:

    .. math:: L_\mathrm{flow}' = \max(1 - (1 - L_\mathrm{flow})(1 - L_\mathrm{attention}),\ 0.5), \qquad
        L_\mathrm{attention}' = 0.

    A twin's fitted response to imagery stays as it is, and the loss applies where the corridor differs from
    the cue. The person watches, since riding would add the body's artifacts to what is seen.
    """
    flow, attention = person.vision.flow_erd, person.imagery.posterior_erd
    loss = max(1 - (1 - flow.mean) * (1 - attention.mean), _LEAST_FLOW_ERD)
    changes = {
        "protocol.position": "watching",
        "subject.vision.flow_erd": {"mean": min(loss, _MOST_FLOW_ERD), "spread": flow.spread},
    }
    is_fitted = person.twin and "imagery" in replaced_settings(read_twin(person.twin))
    return changes if is_fitted else changes | {"subject.imagery.posterior_erd": 0.0}
