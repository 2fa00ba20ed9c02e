// Converts an environment's settings to the text of a form's fields, and back.
import type { EnvironmentKind, EnvironmentSettings } from '../../domain/execution/environments.ts';
import { fieldError, readNumber } from '../parts/form.tsx';

export interface Setting {
  key: keyof EnvironmentSettings;
  label: string;
  type: 'line' | 'number' | 'script' | 'variables';
  hint: string;
}

export const SETTINGS: Record<EnvironmentKind, Setting[]> = {
  container: [
    { key: 'image', label: 'Image', type: 'line', hint: 'For workers with Docker or Podman, such as postgres:17.' },
    {
      key: 'port',
      label: 'Port',
      type: 'number',
      hint: 'The port on localhost at which the task reaches the service.',
    },
    {
      key: 'command',
      label: 'Command',
      type: 'script',
      hint: 'Runs the service in the foreground when no image can be run.',
    },
    { key: 'env', label: "The service's variables", type: 'variables', hint: 'NAME=VALUE, one per line.' },
    { key: 'variables', label: "The task's variables", type: 'variables', hint: 'NAME=VALUE, such as DATABASE_URL.' },
    { key: 'data', label: 'Data folder', type: 'line', hint: "The image's folder that a snapshot keeps." },
    { key: 'start_seconds', label: 'Seconds to start', type: 'number', hint: 'How long to wait for the port to open.' },
  ],
  browser: [
    { key: 'width', label: 'Width', type: 'number', hint: 'The window size, in pixels.' },
    { key: 'height', label: 'Height', type: 'number', hint: 'The window size, in pixels.' },
  ],
};

export function settingText(value: EnvironmentSettings[Setting['key']]): string {
  if (typeof value !== 'object') return String(value ?? '');
  return Object.entries(value)
    .map((pair) => pair.join('='))
    .join('\n');
}

function readVariables(field: string, text: string): Record<string, string> {
  const lines = text.split('\n').filter((line) => line.trim());
  return Object.fromEntries(
    lines.map((line) => {
      const [, name, value = ''] = line.match(/^\s*([^=\s]+)\s*=(.*)$/) ?? [];
      if (!name) throw fieldError(field, `Write “${line.trim()}” as NAME=VALUE.`);
      return [name, value];
    }),
  );
}

export const fieldNameOf = (key: Setting['key']): string => `settings/${key}`;

/**
 * Returns the settings whose fields no longer hold what was `shown`. An emptied one is undefined. The others are left
 * out, since their text may not represent them exactly, and someone else may have changed them.
 */
export function changedSettings(
  kind: EnvironmentKind,
  fieldOf: (name: string) => string,
  shown: EnvironmentSettings,
): EnvironmentSettings {
  const entries = SETTINGS[kind].flatMap(({ key, type }): [string, EnvironmentSettings[Setting['key']]][] => {
    const name = fieldNameOf(key);
    const text = fieldOf(name).replaceAll('\r\n', '\n');
    if (text === settingText(shown[key])) return [];
    if (!text.trim()) return [[key, undefined]];
    if (type === 'variables') return [[key, readVariables(name, text)]];
    return [[key, type === 'number' ? readNumber(name, text) : text.trim()]];
  });
  return Object.fromEntries(entries);
}
