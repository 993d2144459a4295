"""How the page and the interview speak of a design type."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class PlainWords:
    """A design type's name, picture and questions. Without these, its keys' titles and descriptions are shown.

    A key within another is written with a dot: "plot_size.x". Texts may use the researcher's own nouns: {unit},
    {units}, {treatment}, {treatments} and {response}.
    """

    name: str
    use: str  # a sentence on when it is the one to choose
    picture: Sequence[str] = ()  # rows of plots: a letter is a treatment, a dot has none, and a space is a gap
    questions: Mapping[str, str] = field(default_factory=dict)  # by key: a question, and after its '?' any hint
    defaults: Mapping[str, str] = field(default_factory=dict)  # the answers that are offered
    rare: Sequence[str] = ()  # keys that are folded away, as those with no question are unless they are required
    columns: Sequence[str] = ()  # keys that name a column of the table beside them
    factors: Sequence[str] = ()  # keys of treatments that are always asked for as named factors
    is_specialist: bool = False  # it is offered only after the others
