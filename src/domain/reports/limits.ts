export const REPORT_LIMITS = {
  /** The size of one report, and of the check's output. */
  fileBytes: 50_000_000,
  /** The size of all reports and the output together. */
  totalBytes: 150_000_000,
  files: 10_000,
  tests: 500_000,
  /** Lines of output, or tags in a report. Many small ones take far more memory than their size suggests. */
  parts: 2_000_000,
  nameLength: 500,
  messageLength: 2000,
  /** Only the start of a longer line of output is read, which bounds the time that a pattern can take. */
  lineLength: 1000,
  /** How deep suites may be nested. */
  depth: 50,
} as const;
