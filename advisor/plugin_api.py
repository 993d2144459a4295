"""What plugins subclass, call and return. The names are those in plugin_api.pyi, and each is imported on first use."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub("advisor", __file__)
