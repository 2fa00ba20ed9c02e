"""Python imports this at its start. It then steps aside for the sitecustomize that it would otherwise hide."""
import os
import sys

import _pullhand  # noqa: F401

sys.path[:] = [path for path in sys.path if path != os.path.dirname(__file__)]
own = sys.modules.pop("sitecustomize")
try:
    import sitecustomize  # noqa: F401
except ImportError:
    sys.modules["sitecustomize"] = own
