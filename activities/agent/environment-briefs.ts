// What agents are told about environments.
import type { Holder } from '../../src/domain/execution/leases.ts';
import { oneLine } from '../../src/domain/text/clip.ts';
import type { Sql } from '../../src/store/database.ts';
import { listEnvironments } from '../../src/store/environments.ts';
import { findLease } from '../../src/store/leases.ts';
import type { Dependencies } from '../dependencies.ts';
import { quoted } from './wording.ts';

export async function environmentChoices(sql: Sql): Promise<string> {
  const lines = (await listEnvironments(sql)).map(({ name, kind, description }) =>
    `- \`${name}\`, a ${kind === 'browser' ? 'browser' : 'service'}. ${oneLine(description, 1000)}`.trim(),
  );
  return quoted(lines.join('\n'));
}

export async function environmentBrief({ db, spec }: Dependencies, holder: Holder): Promise<string> {
  const [lease, [resource]] = await Promise.all([findLease(db, holder), listEnvironments(db, holder.environment)]);
  return spec.message('environment', {
    name: holder.environment,
    description: quoted(resource?.description ?? ''),
    isBrowser: lease?.kind === 'browser',
    port: lease?.settings.port ?? null,
    variables: Object.keys(lease?.settings.variables ?? {}).join(', '),
  });
}
