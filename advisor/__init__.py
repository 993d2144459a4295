"""Plan a blocked experiment: useful covariates, equivalent models, precision and sample size.

The names in __init__.pyi are the public API. Each is imported when it is first used. Names for plugins are
in `advisor.plugin_api`, and every other submodule is private.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
