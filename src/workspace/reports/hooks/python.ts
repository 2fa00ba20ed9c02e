import { PYTEST_HOOK } from './pytest.ts';
import { UNITTEST_HOOK } from './unittest.ts';

/**
 * Every Python process of a check loads this, and it acts only once a runner is imported. `-p` in `PYTEST_ADDOPTS`
 * would make pytest fail wherever a command replaces `PYTHONPATH`, and `--junitxml` would replace the repository's own.
 */
const SOURCE = String.raw`import os
import sys

FOLDER = os.environ.get("PULLHAND_REPORTS")
HERE = os.path.dirname(__file__)


def quietly(work):
    """A fault in a hook must not reach the runner."""
    def guarded(*args, **kwargs):
        try:
            return work(*args, **kwargs)
        except Exception:
            return None
    return guarded


class Report(object):
    is_open = False

    def __init__(self, runner):
        import json
        import time
        self.dumps = json.dumps
        self.path = "%s/%d-%d.jsonl" % (FOLDER, time.time() * 1e6, os.getpid())
        self.pid = os.getpid()
        self.tests = {}
        self.write([{"runner": runner}])
        Report.is_open = True
        # What the tests themselves start is no part of the suite.
        os.environ.pop("PULLHAND_REPORTS", None)
        others = [path for path in os.environ.pop("PYTHONPATH", HERE).split(os.pathsep) if path != HERE]
        if others:
            os.environ["PYTHONPATH"] = os.pathsep.join(others)

    def write(self, events):
        with open(self.path, "a") as file:
            file.writelines(self.dumps(event) + "\n" for event in events)

    def add(self, key, name, status, message="", is_extra=False):
        """A test is reported in several phases, and a failure in any of them stays."""
        if self.tests.get(key, {}).get("status") != "failed":
            if len(message) > 8000:
                message = message[:2000] + "\n...\n" + message[-6000:]
            self.tests[key] = {"name": name, "status": status, "message": message, "isListedOnlyOnFailure": is_extra}

    def close(self, problem, counts=None):
        Report.is_open = False
        if os.getpid() == self.pid:
            self.write(list(self.tests.values()) + [{"end": True, "counts": counts, "problem": problem}])

${PYTEST_HOOK}

${UNITTEST_HOOK}

def hook_tox(module):
    """tox gives its commands only the variables that it knows."""
    initialise = module.ExecuteRequest.__init__

    def extend(request):
        paths = filter(None, [HERE, request.env.get("PYTHONPATH")])
        if str(request.run_id).startswith("commands["):
            request.env = dict(request.env, PULLHAND_REPORTS=FOLDER, PYTHONPATH=os.pathsep.join(paths))

    def __init__(self, *args, **kwargs):
        initialise(self, *args, **kwargs)
        quietly(extend)(self)

    module.ExecuteRequest.__init__ = __init__


class AfterImport(object):
    hooks = {"_pytest.main": hook_pytest, "unittest.runner": hook_unittest, "tox.execute.request": hook_tox}

    def find_spec(self, name, path=None, target=None):
        hook = self.hooks.pop(name, None)
        if not hook:
            return None
        import importlib.machinery
        spec = importlib.machinery.PathFinder.find_spec(name, path)
        if not spec or type(spec.loader) is not importlib.machinery.SourceFileLoader:
            return None
        execute = spec.loader.exec_module

        def exec_module(module):
            del spec.loader.exec_module
            execute(module)
            quietly(hook)(module)

        spec.loader.exec_module = exec_module
        return spec


if FOLDER and sys.version_info >= (3, 6):
    sys.meta_path.insert(0, AfterImport())
`;

/** Coverage.py measures no code that has such a name, so the hook lowers no repository's coverage. */
export const PYTHON_HOOK = `exec(compile(${JSON.stringify(SOURCE)}, "<pullhand>", "exec"))`;

/** Python imports this at its start. It then steps aside for the `sitecustomize` that it would otherwise hide. */
export const SITE_CUSTOMIZE = `import os
import sys

import _pullhand_reports

sys.path[:] = [path for path in sys.path if path != os.path.dirname(__file__)]
own = sys.modules.pop("sitecustomize")
try:
    import sitecustomize
except ImportError:
    sys.modules["sitecustomize"] = own
`;
