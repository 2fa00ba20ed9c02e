"""Every Python process of a check loads this. The hooks act only once a runner is imported.

`-p` in PYTEST_ADDOPTS would make pytest fail wherever a command replaces PYTHONPATH, and `--junitxml` would replace the
repository's own.
"""
import os
import sys

if os.environ.get("PULLHAND_REPORTS") and sys.version_info >= (3, 6):
    for name in ("_pullhand_report", "_pullhand_pytest", "_pullhand_unittest", "_pullhand_imports"):
        module = sys.modules[name] = type(sys)(name)
        with open(os.path.join(os.path.dirname(__file__), name + ".py")) as source:
            # Coverage.py measures no code that has such a name, so the hooks lower no repository's coverage.
            exec(compile(source.read(), "<pullhand>", "exec"), module.__dict__)
