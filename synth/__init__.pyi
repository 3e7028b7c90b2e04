from .components import Component as Component, Span as Span
from .head import Head as Head
from .montages import MONTAGES as MONTAGES
from .settings.presets import PRESETS as PRESETS, load_subject as load_subject
from .settings.subject import SubjectSettings as SubjectSettings
from .subject import Stimulus as Stimulus, SyntheticSubject as SyntheticSubject
from .truth import Truth as Truth
