"""Listens to the result object of TextTestRunner, which Django's runner uses too."""
import sys

from _pullhand_report import Report, quietly, read_selection


def is_placeholder(test):
    """A failure in setUpClass, or in the import of a module, stands for tests that did not run."""
    import unittest
    return not isinstance(test, unittest.TestCase) or type(test).__name__ == "_FailedTest"


def file_of(test):
    return None if is_placeholder(test) else getattr(sys.modules.get(type(test).__module__), "__file__", None)


def listen(result, report):
    import traceback

    def describe(error):
        return quietly(lambda: "".join(traceback.format_exception(*error)))() or str(error[1])

    def add(test, status, message=""):
        owner = getattr(test, "test_case", test)
        stands_for_others = status == "failed" and is_placeholder(owner)
        if stands_for_others:
            report.problem = "a module or a class could not be set up"
        if owner is not test and status != "failed":
            status = "passed"
        event = {"name": owner.id(), "file": file_of(owner), "isListedOnlyOnFailure": stands_for_others}
        report.add((result.testsRun, owner.id()), message, status=status, **event)

    def add_subtest(test, subtest, error):
        if error:
            add(test, "failed", describe(error))
            event = {"name": subtest.id(), "file": file_of(test), "isListedOnlyOnFailure": True}
            report.add(object(), describe(error), status="failed", **event)

    listeners = {
        "addSuccess": lambda test: add(test, "passed"),
        "addFailure": lambda test, error: add(test, "failed", describe(error)),
        "addError": lambda test, error: add(test, "failed", describe(error)),
        "addSkip": lambda test, reason: add(test, "skipped"),
        "addExpectedFailure": lambda test, error: add(test, "skipped"),
        "addUnexpectedSuccess": lambda test: add(test, "failed", "Unexpected success"),
        "addSubTest": add_subtest,
    }

    def with_listener(method, listener):
        def listening(*args, **kwargs):
            quietly(listener)(*args, **kwargs)
            return method(*args, **kwargs)
        return listening

    for name, listener in listeners.items():
        setattr(result, name, with_listener(getattr(result, name), listener))


def select(suite, functions):
    def is_kept(test):
        return hasattr(test, "_tests") or is_placeholder(test) or test.id() in functions

    suite._tests[:] = filter(is_kept, suite._tests)
    for inner in suite._tests:
        if hasattr(inner, "_tests"):
            select(inner, functions)


def hook_unittest(module):
    run = module.TextTestRunner.run

    def run_reported(self, test, *args, **kwargs):
        report = None if Report.is_open else quietly(Report)("unittest")
        if not report:
            return run(self, test, *args, **kwargs)
        selection = read_selection()
        if selection:
            quietly(select)(test, selection["functions"])
        make_result = self._makeResult

        def make_reported_result():
            result = make_result()
            quietly(listen)(result, report)
            return result

        self._makeResult = make_reported_result
        result = None
        try:
            result = run(self, test, *args, **kwargs)
            return result
        finally:
            self._makeResult = make_result
            quietly(report.close)(getattr(result, "shouldStop", True))

    module.TextTestRunner.run = run_reported
