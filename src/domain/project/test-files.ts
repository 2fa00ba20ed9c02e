const TEST_PATH =
  /(^|\/)(tests?|specs?|__tests__|__snapshots__|testdata|e2e)\/|(^|\/)(tests?|conftest)\.\w+$|(^|\/)test[_-][^/]*$|[._-](tests?|specs?)\.\w+$|[a-z\d](Tests?|Spec)\.\w+$/;

/** By its name, as the common test runners go. Tests inside a source file, as Rust has them, are not seen. */
export const isTestFile = (path: string): boolean => TEST_PATH.test(path);
