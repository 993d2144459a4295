"""The soil study: what blocks and covariates each achieve on patchy soil. It uses only the public API.

Every command loads this file, so the numerical modules are imported only when they are used.
"""

from functools import cached_property
from typing import TYPE_CHECKING

from advisor.plugin_api import Decision, Design, DesignSpec, Findings, Run, hookimpl

from .keys import SoilKeys
from .plain_words import SOIL

if TYPE_CHECKING:
    from .resolved_spec import Setting

PLUGIN_API = 2


class Soil(SoilKeys):
    """Blocks against soil covariates on a simulated or surveyed field, with some plots not sampled."""

    plain_words = SOIL

    @cached_property
    def setting(self) -> "Setting":
        """The keys, checked, with their defaults filled in and the survey fitted."""
        from .resolved_spec import setting_of

        return setting_of(self)

    def build(self) -> Design:
        """The design with the first number of blocks."""
        return self.setting.design(self.blocks[0])

    def seconds_per_run(self) -> float:
        """A cubic in the number of plots, for each variogram that is fitted and kriged."""
        fits = len(self.setting.measured) * len(self.setting.missing) + 1
        return sum(fits * (4e-5 + 1e-8 * n**2 + 6e-12 * n**3) for n in map(self.setting.size, self.blocks))

    def simulate(self, run: Run) -> Findings:
        """The paper's study: every model's scores, at each number of blocks and share missing."""
        from .results import study_results
        from .wording.simulation import findings

        return findings(self.setting, study_results(self.setting, run), run)

    def advise(self, run: Run) -> Decision:
        """Blocks, covariates or both; and how many blocks, and plots to sample."""
        from .advice import decide

        return decide(self.setting, run)


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The type soil."""
    return {"soil": Soil}
