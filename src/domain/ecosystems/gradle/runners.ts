export const GRADLE_REPORT = /^(?:(?<module>.*)\/)?build\/test-results\/(?<task>[^/]+)\/TEST-[^/]+\.xml$/;

/** Returns the reports among `paths` whose task Gradle printed as UP-TO-DATE. */
export function upToDateReports(paths: string[], lines: string[]): string[] {
  const tasks = new Set(
    lines.flatMap((line) => line.match(/^> Task \S*?(:[^:\s]+(?::[^:\s]+)?) UP-TO-DATE$/)?.[1] ?? []),
  );
  const reports = paths.flatMap((path) => {
    const [, folder = '', task] = path.match(GRADLE_REPORT) ?? [];
    return task ? [{ path, folder, task }] : [];
  });
  const rootLength = reports.reduce((least, { folder }) => Math.min(least, folder.length), Number.POSITIVE_INFINITY);
  const current = reports.filter(
    ({ folder, task }) =>
      tasks.has(`:${folder.split('/').at(-1)}:${task}`) || (folder.length === rootLength && tasks.has(`:${task}`)),
  );
  return current.map(({ path }) => path);
}

export function gradleProblem(lines: string[], script: string): string | undefined {
  const failedTasks = lines.filter((line) => line.startsWith("Execution failed for task '")).length;
  if (failedTasks === 0) return undefined;
  if (failedTasks > lines.filter((line) => line.startsWith('> There were failing tests')).length) {
    return 'Gradle: a task failed for a reason other than failing tests.';
  }
  const hasSubprojects = lines.some((line) => /^> Task :(?!buildSrc:)[^:\s]+:/.test(line));
  return hasSubprojects && !script.includes('--continue')
    ? 'Gradle: it stopped at the first task that failed.'
    : undefined;
}
