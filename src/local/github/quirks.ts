/**
 * How GitHub behaves on a bad day. All are off until they are set, in `hub.quirks` for every repository or in one
 * repository's `quirks`. A pattern is matched against a line such as `POST /issues/1/comments`.
 */
export interface Quirks {
  /** A new token is refused for this long after its first use. */
  tokenLag?: { ms: number; status: 401 | 403 | 404; on?: RegExp };
  /** These requests need a permission that is missing. A token that is made meanwhile keeps lacking it. */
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
  /** As on Enterprise Server. */
  lacksSubIssues?: boolean;
  /** Each answer has a `Deprecation` header. */
  isDeprecated?: boolean;
}

export interface Occasional {
  on: RegExp;
  /** How many more requests it happens to. */
  times: number;
}
