import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { runPath } from '../../domain/network/http.ts';
import { bytes, clock, sentence } from '../format.ts';
import { Ago, Card, Fold, Table } from '../parts/layout.tsx';
import { Badge, type Tone } from '../parts/status.tsx';
import { Json } from '../parts/text.tsx';
import type { EnvironmentDetail } from './queries.ts';

const TONES: Record<EnvironmentDetail['leases'][number]['state'], Tone> = {
  waiting: 'ask',
  reserved: 'busy',
  active: 'busy',
  held: 'ask',
  expired: 'bad',
  released: 'idle',
};

export function Leases({ leases }: Pick<EnvironmentDetail, 'leases'>): ReactNode {
  return (
    <Card title="Leases">
      {leases.length ? (
        <Table
          label="Table of leases"
          rows={leases}
          keyOf={({ id }) => id}
          columns={[
            { name: 'Lease', cell: ({ id }) => id },
            { name: 'State', cell: ({ state }) => <Badge tone={TONES[state]}>{sentence(state)}</Badge> },
            { name: 'Run', cell: ({ run_id }) => <Link href={runPath(run_id)}>{run_id.slice(0, 8)}</Link> },
            { name: 'For', cell: ({ task, holder }) => <code>{task ?? holder}</code> },
            { name: 'Taken', cell: ({ created_at }) => <Ago at={created_at} /> },
            { name: 'Renew by', cell: ({ expires_at }) => (expires_at ? clock(expires_at) : '–') },
            { name: 'Epoch', isNumber: true, cell: ({ epoch }) => epoch },
            { name: 'Image', isNumber: true, cell: ({ image_id }) => image_id },
          ]}
        />
      ) : (
        <p className="muted">No task has asked for it yet.</p>
      )}
    </Card>
  );
}

export function Snapshots({ snapshots }: Pick<EnvironmentDetail, 'snapshots'>): ReactNode {
  return (
    <Card title="Snapshots">
      {snapshots.length ? (
        <Table
          label="Table of snapshots"
          rows={snapshots}
          keyOf={({ id }) => id}
          columns={[
            { name: 'Snapshot', cell: ({ id }) => id },
            { name: 'Of lease', cell: ({ lease_id, epoch }) => `${lease_id}, epoch ${epoch}` },
            { name: 'Taken', cell: ({ created_at }) => <Ago at={created_at} /> },
            { name: 'Address', cell: ({ address }) => <code className="clipped">{address ?? '–'}</code> },
            { name: 'Size', isNumber: true, cell: (row) => bytes(row.bytes) },
          ]}
        />
      ) : (
        <p className="muted">None yet. A snapshot saves a lease's state, so that it can resume after a question.</p>
      )}
    </Card>
  );
}

export function Images({ images }: Pick<EnvironmentDetail, 'images'>): ReactNode {
  return (
    <Card title="Images">
      <p className="muted">Each version of the settings that a lease has run{images.length ? '.' : ': none yet.'}</p>
      {images.map(({ id, digest, settings, created_at }) => (
        <Fold
          key={id}
          summary={
            <>
              <strong>Image {id}</strong> <code className="muted grow clipped">{digest.slice(0, 12)}</code>
              <span className="muted">
                <Ago at={created_at} />
              </span>
            </>
          }
        >
          <Json value={settings} />
        </Fold>
      ))}
    </Card>
  );
}
