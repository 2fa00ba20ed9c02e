/** How much of a repository detection looks at. docs/detection.md lists the same figures. */
export const LIMITS = {
  folderDepth: 3,
  folders: 200,
  projects: 12,
  workflows: 30,
  jobs: 100,
  steps: 100,
  matrixCells: 256,
  /** Cells read in all jobs together, beyond the first of each. */
  furtherCells: 200,
  yamlAliases: 100,
  /** How deep reusable workflows, composite actions and scripts may call each other. */
  nesting: 5,
  /** Commands per job, including those in the scripts that it runs. */
  commands: 1000,
  /** Characters in `setup` or the check. Each is passed to bash as one argument, whose size the system limits. */
  scriptLength: 20_000,
  testFiles: 20,
  linters: 20,
  candidates: 4,
  notes: 20,
} as const;
