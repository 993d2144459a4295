"""The soil study: what blocks and covariates each achieve on patchy soil. It uses only the public API."""

from advisor import DesignSpec, hookimpl

from .keys import Soil


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    return {"soil": Soil}
