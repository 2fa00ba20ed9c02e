import type { Failure } from '../common/errors.ts';
import { SETTINGS_PATH } from '../project/settings.ts';
import { codeBlock, codeSpan } from '../text/defuse.ts';
import type { Pushed } from '../thread/triggers.ts';
import { heading, paragraphs, SHARE } from './parts.ts';

/** The issue that tells whoever pushed invalid settings what is wrong. It mentions them so that they are notified. */
export function wrongSettingsNotice(
  { sha, pusher }: Pushed,
  { code, message, output }: Failure,
): { title: string; body: string } {
  const whom = /^[\w-]+$/.test(pusher) ? `@${pusher}, the` : 'The';
  return {
    title: `${SETTINGS_PATH} has a mistake`,
    body: paragraphs(
      `${heading()} · ${whom} settings in ${sha.slice(0, 7)} cannot be used (\`${code}\`).`,
      message,
      output && codeBlock(output, SHARE.output),
      '**Next:** Push a fix. Until then, no automation runs and every requested run fails.',
    ),
  };
}

/** The issue on which a scheduled run posts its questions and failures. */
export function automationIssue(name: string, task: string): { title: string; body: string } {
  return {
    title: `The automation ${name} needs attention`,
    body: paragraphs(
      `${heading()} · The automation ${codeSpan(name)}, in \`${SETTINGS_PATH}\`, has this task:`,
      codeBlock(task, SHARE.output),
      'While this issue is open, the automation posts its questions and failures here.',
    ),
  };
}
