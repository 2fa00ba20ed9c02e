import type { GitHubApp } from './app.ts';

export interface Access {
  permissions: Record<string, string | undefined>;
  events: string[];
}

export interface Installation extends Pick<Access, 'permissions'> {
  owner: string;
  isSuspended: boolean;
}

/** What the App asks for, and what each installation has granted: the two differ until an owner accepts a change. */
export async function readAccess(app: GitHubApp): Promise<{ app: Access; installations: Installation[] }> {
  const [{ data }, installations] = await Promise.all([
    app.call(({ rest }) => rest.apps.getAuthenticated()),
    app.call(({ paginate, rest }) => paginate(rest.apps.listInstallations, { per_page: 100 })),
  ]);
  return {
    app: { permissions: data?.permissions ?? {}, events: data?.events ?? [] },
    installations: installations.map(({ id, account, permissions, suspended_at }) => ({
      owner: account?.login ?? String(id),
      permissions,
      isSuspended: Boolean(suspended_at),
    })),
  };
}

export function missingAccess(given: Access, wanted: Access): string[] {
  const permissions = Object.entries(wanted.permissions).filter(
    ([name, level]) => ![level, 'write'].includes(given.permissions[name] ?? 'none'),
  );
  const events = wanted.events.filter((event) => !given.events.includes(event));
  return [
    ...permissions.map(([name, level]) => `the permission ${name}: ${level}`),
    ...events.map((event) => `the event ${event}`),
  ];
}
