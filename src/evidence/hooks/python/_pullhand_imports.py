"""Applies each hook right after its runner's module is imported."""
import os
import sys

from _pullhand_pytest import hook_pytest
from _pullhand_report import FOLDER, HOOKS, WORKSPACE, quietly
from _pullhand_unittest import hook_unittest


def hook_tox(module):
    """tox gives its commands only the variables that it knows."""
    initialise = module.ExecuteRequest.__init__

    def extend(request):
        paths = os.pathsep.join(filter(None, [HOOKS, request.env.get("PYTHONPATH")]))
        if str(request.run_id).startswith("commands["):
            request.env = dict(request.env, PULLHAND_REPORTS=FOLDER, PULLHAND_WORKSPACE=WORKSPACE, PYTHONPATH=paths)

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


sys.meta_path.insert(0, AfterImport())
