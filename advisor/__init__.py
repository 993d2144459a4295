"""Plan a blocked experiment: useful covariates, equivalent models, precision and sample size.

The names in __init__.pyi are the public API, for scripts and plugins alike. Each is imported when it is first used.
Submodules are private.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
