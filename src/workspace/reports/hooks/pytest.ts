/** Registers a plugin with the outermost session. Under xdist, that session gets the reports of all workers. */
export const PYTEST_HOOK = `
class PytestPlugin(object):
    def __init__(self, config):
        self.report = Report("pytest")
        self.problem = None
        self.counts = {"passed": 0, "failed": 0, "skipped": 0}
        self.root = str(getattr(config, "rootpath", None) or config.rootdir)

    def name_of(self, result):
        return self.root + "/" + result.nodeid

    def collected(self, result):
        if result.failed:
            self.problem = "a test file could not be collected"
        if not result.passed:
            status = "failed" if result.failed else "skipped"
            self.counts[status] += 1
            self.report.add(result.nodeid, self.name_of(result), status, result.longreprtext, result.failed)

    def ran(self, result):
        name = self.name_of(result)
        is_subtest = hasattr(result, "context")
        if result.failed or result.skipped or (result.passed and result.when == "call" and not is_subtest):
            self.counts[result.outcome] += 1
        if is_subtest:
            if result.failed:
                name += " " + result.head_line.partition(" ")[2]
                self.report.add(name, name, "failed", result.longreprtext, True)
        elif result.failed:
            self.report.add(result.nodeid, name, "failed", result.longreprtext)
        elif result.skipped or (result.passed and result.when == "call"):
            self.report.add(result.nodeid, name, result.outcome)

    def finished(self, session, exitstatus):
        has_stopped = session.shouldstop or getattr(session, "shouldfail", False) or exitstatus not in (0, 1, 5)
        self.report.close(self.problem or ("it stopped before its end" if has_stopped else None), self.counts)

    def pytest_collectreport(self, report):
        quietly(self.collected)(report)

    def pytest_runtest_logreport(self, report):
        quietly(self.ran)(report)

    def pytest_sessionfinish(self, session, exitstatus):
        quietly(self.finished)(session, exitstatus)


def hook_pytest(module):
    wrap_session = module.wrap_session

    def register(config):
        if not Report.is_open and not hasattr(config, "workerinput"):
            config.pluginmanager.register(PytestPlugin(config))

    def wrap_reported_session(config, *args, **kwargs):
        quietly(register)(config)
        return wrap_session(config, *args, **kwargs)

    module.wrap_session = wrap_reported_session
`;
