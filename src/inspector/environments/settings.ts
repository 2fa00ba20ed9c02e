// Converts an environment's settings to the text of a form's fields, and back.
import type { EnvironmentKind, EnvironmentSettings } from '../../domain/execution/environments.ts';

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

function readVariables(label: string, text: string): Record<string, string> {
  const lines = text.split('\n').filter((line) => line.trim());
  return Object.fromEntries(
    lines.map((line) => {
      const [, name, value = ''] = line.match(/^\s*([^=\s]+)\s*=(.*)$/) ?? [];
      if (!name) throw new Error(`${label}: write “${line.trim()}” as NAME=VALUE.`);
      return [name, value];
    }),
  );
}

/**
 * Reads the settings from a form. An empty field removes its setting. An unchanged field keeps its stored value, which
 * its text may not represent exactly.
 */
export function readSettings(
  kind: EnvironmentKind,
  fieldOf: (key: string) => string,
  earlier: EnvironmentSettings,
): EnvironmentSettings {
  const entries = SETTINGS[kind].flatMap(({ key, label, type }) => {
    const text = fieldOf(key).replaceAll('\r\n', '\n');
    if (!text.trim()) return [];
    if (text === settingText(earlier[key])) return [[key, earlier[key]]];
    if (type === 'variables') return [[key, readVariables(label, text)]];
    return [[key, type === 'number' ? Number(text) : text.trim()]];
  });
  return Object.fromEntries(entries);
}
