/** Listens to the result object of `TextTestRunner`, which Django's runner uses too. */
export const UNITTEST_HOOK = `
def listen_to_unittest(result, report):
    import traceback
    import unittest

    def describe(error):
        return quietly(lambda: "".join(traceback.format_exception(*error)))() or str(error[1])

    def add(test, status, message=""):
        owner = getattr(test, "test_case", test)
        # A failure in setUpClass, or in the import of a module, stands for tests that did not run.
        is_placeholder = not isinstance(owner, unittest.TestCase) or type(test).__name__ == "_FailedTest"
        if status == "failed" and is_placeholder:
            report.problem = "a module or a class could not be set up"
        if owner is not test and status != "failed":
            return report.add((result.testsRun, owner.id()), owner.id(), "passed")
        report.add((result.testsRun, owner.id()), owner.id(), status, message, is_placeholder and status == "failed")

    def add_subtest(test, subtest, error):
        if error:
            add(test, "failed", describe(error))
            report.add(object(), subtest.id(), "failed", describe(error), True)

    listeners = {
        "addSuccess": lambda test: add(test, "passed"),
        "addFailure": lambda test, error: add(test, "failed", describe(error)),
        "addError": lambda test, error: add(test, "failed", describe(error)),
        "addSkip": lambda test, reason: add(test, "skipped"),
        "addExpectedFailure": lambda test, error: add(test, "skipped"),
        "addUnexpectedSuccess": lambda test: add(test, "failed", "Unexpected success"),
        "addSubTest": add_subtest,
    }

    def listen(method, listener):
        def listening(*args, **kwargs):
            quietly(listener)(*args, **kwargs)
            return method(*args, **kwargs)
        return listening

    for name, listener in listeners.items():
        setattr(result, name, listen(getattr(result, name), listener))


def hook_unittest(module):
    run = module.TextTestRunner.run

    def run_reported(self, *args, **kwargs):
        report = None if Report.is_open else quietly(Report)("unittest")
        if not report:
            return run(self, *args, **kwargs)
        report.problem = None
        make_result = self._makeResult

        def make_reported_result():
            result = make_result()
            quietly(listen_to_unittest)(result, report)
            return result

        self._makeResult = make_reported_result
        result = None
        try:
            result = run(self, *args, **kwargs)
            return result
        finally:
            self._makeResult = make_result
            has_stopped = getattr(result, "shouldStop", True)
            quietly(report.close)("it stopped before its end" if has_stopped else report.problem)

    module.TextTestRunner.run = run_reported
`;
