/**
 * Simulated GitHub faults. Each is off until it is set, in `hub.quirks` for every repository or in one repository's
 * `quirks`. A pattern is matched against a line such as `POST /issues/1/comments`.
 */
export interface Quirks {
  /** A new token is refused for this long after its first use. */
  tokenLag?: { ms: number; status: 401 | 403 | 404; on?: RegExp };
  /**
   * Requests that are refused for a missing permission. A token made while this is set stays without the permission.
   */
  forbidden?: RegExp;
  /** The request takes effect, and its answer ends after the first bytes. */
  cutOff?: Occasional;
  /** The request is refused with the 422 that stands for a rate limit. */
  tooQuick?: Occasional;
  /** No pull request can be opened from a branch for this long after it was made. */
  newBranchLagMs?: number;
  /** Workflow files cannot be written, and no ref can be made where they are not the default branch's. */
  guardsWorkflows?: boolean;
  isLogStoreDown?: boolean;
  /** The sub-issues API is missing, as on Enterprise Server. */
  lacksSubIssues?: boolean;
  /** Each answer has a `Deprecation` header. */
  isDeprecated?: boolean;
}

export interface Occasional {
  on: RegExp;
  /** How many more requests the fault affects. */
  times: number;
}
