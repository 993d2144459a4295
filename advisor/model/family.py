"""Families of responses: how effects add up in each, how its values vary, and the words for it."""

from ..stats.counts.scales import CountScale, Scale


class ResponseFamily(Scale):
    """A measurement that is analysed as it stands, or after the transformation `link`.

    For a transformation, override `link`, `natural` and `slope`, and name the `scale`. A difference on that scale must
    be the logarithm of some `ratio`, as reports give it so.
    """

    description = "A measurement, such as a yield or a weight"  # for the page's list
    scale: str | None = None  # the link's name, as R has it
    ratio = "ratio"  # what exp(difference) is called
    assumption = ""  # a sentence for an analysis: what its means and differences are
    is_counted = False

    @property
    def size_key(self) -> str | None:
        """The key of `response`, and the argument of `analyze`, that gives a count's size."""
        return None


class CountedFamily(CountScale, ResponseFamily):
    """Something that is counted, and that may vary more than by chance alone. It is fitted by quasi-likelihood.

    With `is_share`, each count is out of a total. Without, it is made over an exposure, and the link must be the log.
    """

    distribution: str  # of chance alone: Poisson, or binomial
    stabiliser: str  # what the `stabilised` values are called
    is_counted = True

    @property
    def size_key(self) -> str:
        """The key of `response`, and the argument of `analyze`, that gives a count's size."""
        return "out_of" if self.is_share else "exposure"


NORMAL = ResponseFamily()
