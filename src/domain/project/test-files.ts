const TEST_PATH =
  /(^|\/)(tests?|specs?|__tests__|__snapshots__|testdata|e2e)\/|(^|\/)(tests?|conftest)\.\w+$|(^|\/)test[_-][^/]*$|[._-](tests?|specs?)\.\w+$|[a-z\d](Tests?|Spec)\.\w+$/;

/** Judges by the file's name, as common test runners do. It misses tests inside a source file, as in Rust. */
export const isTestFile = (path: string): boolean => TEST_PATH.test(path);
