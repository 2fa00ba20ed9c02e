export const REPORT_LIMITS = {
  /** Of one report, and of the output that is read. */
  fileBytes: 50_000_000,
  /** Of all reports and the output together. */
  totalBytes: 150_000_000,
  files: 10_000,
  tests: 500_000,
  /** The lines of an output or the tags of a report, since many small ones take far more memory than their bytes. */
  parts: 2_000_000,
  nameLength: 500,
  messageLength: 2000,
  /** Only the start of a longer line of output is read, which bounds the time that a pattern can take. */
  lineLength: 1000,
  /** How deep suites may be nested. */
  depth: 50,
} as const;
