import os

FOLDER = os.environ["PULLHAND_REPORTS"]
WORKSPACE = os.environ.get("PULLHAND_WORKSPACE", "")
HOOKS = os.path.join(os.path.dirname(FOLDER), "python")


def quietly(work):
    """A fault in a hook must not reach the runner."""
    def guarded(*args, **kwargs):
        try:
            return work(*args, **kwargs)
        except Exception:
            return None
    return guarded


def relative(path):
    return path.replace(WORKSPACE + "/", "", 1)


@quietly
def read_selection():
    """Returns the files and the test functions that are to run, or None if all are."""
    import json
    with open(os.path.join(os.path.dirname(FOLDER), "selection.json"), encoding="utf-8") as file:
        return {kind: set(names) for kind, names in json.load(file).items()}


class Report(object):
    is_open = False

    def __init__(self, runner):
        import json
        import time
        self.dumps = json.dumps
        self.path = "%s/%d-%d.jsonl" % (FOLDER, time.time() * 1e6, os.getpid())
        self.pid = os.getpid()
        self.tests = {}
        self.problem = None
        self.write([{"runner": runner}])
        Report.is_open = True
        # What the tests themselves start is no part of the suite.
        os.environ.pop("PULLHAND_REPORTS", None)
        others = [path for path in os.environ.pop("PYTHONPATH", HOOKS).split(os.pathsep) if path != HOOKS]
        if others:
            os.environ["PYTHONPATH"] = os.pathsep.join(others)

    def write(self, events):
        with open(self.path, "a") as file:
            file.writelines(self.dumps(event) + "\n" for event in events)

    def add(self, key, message="", **event):
        """A test is reported in several phases, and a failure in any of them stays."""
        if self.tests.get(key, {}).get("status") != "failed":
            if len(message) > 8000:
                message = message[:2000] + "\n...\n" + message[-6000:]
            self.tests[key] = dict(event, message=message)

    def close(self, has_stopped, counts=None):
        Report.is_open = False
        problem = self.problem or ("the run ended before all tests had finished" if has_stopped else None)
        if os.getpid() == self.pid:
            self.write(list(self.tests.values()) + [{"end": True, "counts": counts, "problem": problem}])
