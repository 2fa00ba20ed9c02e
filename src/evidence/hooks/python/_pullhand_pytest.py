"""Registers a plugin with the outermost session. Under xdist, that session gets the reports of all workers."""
import os

from _pullhand_report import Report, quietly, read_selection, relative

NO_TESTS_COLLECTED = 5


def root_of(config):
    return str(getattr(config, "rootpath", None) or config.rootdir)


class Listener(object):
    def __init__(self, config):
        self.report = Report("pytest")
        self.counts = {"passed": 0, "failed": 0, "skipped": 0}
        self.root = root_of(config)
        self.retried = set()

    def add(self, result, status, suffix="", **more):
        name = self.root + "/" + result.nodeid + suffix
        message = result.longreprtext if status == "failed" else ""
        self.report.add(name, message, name=name, file=name.partition("::")[0], status=status, **more)

    def collected(self, result):
        if result.failed:
            self.report.problem = "a test file could not be collected"
        if not result.passed:
            status = "failed" if result.failed else "skipped"
            self.counts[status] += 1
            self.add(result, status, isListedOnlyOnFailure=result.failed)

    def ran(self, result):
        is_subtest = hasattr(result, "context")
        has_ended = result.failed or result.skipped or (result.passed and result.when == "call" and not is_subtest)
        if result.outcome == "rerun":
            self.retried.add(result.nodeid)
        if has_ended:
            self.counts[result.outcome] += 1
        if is_subtest and result.failed:
            self.add(result, "failed", " " + result.head_line.partition(" ")[2], isListedOnlyOnFailure=True)
        elif has_ended and not is_subtest:
            self.add(result, result.outcome, wasRetried=result.nodeid in self.retried)

    def pytest_collectreport(self, report):
        quietly(self.collected)(report)

    def pytest_runtest_logreport(self, report):
        quietly(self.ran)(report)

    def pytest_sessionfinish(self, session, exitstatus):
        has_stopped = session.shouldstop or getattr(session, "shouldfail", False)
        quietly(self.report.close)(has_stopped or exitstatus not in (0, 1, NO_TESTS_COLLECTED), self.counts)


class Selector(object):
    def __init__(self, config, selection):
        self.root = root_of(config)
        self.selection = selection
        # The workers of xdist would collect for themselves, without this plugin.
        vars(config.option).update(numprocesses=0, dist="no", tx=[])
        # A selected test must run even if another one fails first, or some other file does not load.
        vars(config.option).update(maxfail=0, continue_on_collection_errors=True)
        config.args[:] = [path for path in config.args if not self.is_other_folder(path)]

    def is_other_folder(self, path):
        folder = relative(os.path.join(os.path.abspath(path), ""))
        return os.path.isdir(path) and not any(file.startswith(folder) for file in self.selection["files"])

    def is_selected(self, item):
        function = relative(self.root + "/" + item.nodeid).partition("[")[0]
        return not self.selection["functions"].isdisjoint([function, function.partition("::")[0]])

    def pytest_collection_modifyitems(self, items):
        items[:] = filter(self.is_selected, items)

    def pytest_sessionfinish(self, session, exitstatus):
        # A check may start pytest several times, and the selected tests may all belong to another of those.
        if exitstatus == NO_TESTS_COLLECTED:
            session.exitstatus = 0


class FileSelector(Selector):
    """Spares the time that importing the other test files takes. The hook has this argument from pytest 7 on."""

    def pytest_ignore_collect(self, collection_path):
        is_module = collection_path.suffix == ".py" and collection_path.name != "__init__.py"
        return (is_module and relative(str(collection_path)) not in self.selection["files"]) or None


def register(config):
    if Report.is_open or hasattr(config, "workerinput"):
        return
    config.pluginmanager.register(Listener(config))
    selection = read_selection()
    if selection:
        import pytest
        selector = FileSelector if hasattr(pytest, "version_tuple") else Selector
        config.pluginmanager.register(selector(config, selection))


def hook_pytest(module):
    wrap_session = module.wrap_session

    def wrap_reported_session(config, *args, **kwargs):
        quietly(register)(config)
        return wrap_session(config, *args, **kwargs)

    module.wrap_session = wrap_reported_session
