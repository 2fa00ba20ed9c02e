import { type Static, Type } from 'typebox';
import { EnvironmentProblem, LOWEST_PORT } from '../../../src/domain/execution/environments.ts';
import { clipEnd, clipMiddle } from '../../../src/domain/text/clip.ts';
import { BrowserInstance, isWeb, type PageAction, type PageReport } from '../../../src/environments/browser.ts';
import { saveArtifact } from '../../../src/store/artifacts.ts';
import { saveImage } from '../../../src/store/attachments.ts';
import { fenced } from '../../../src/store/fencing.ts';
import { appFiles } from '../../environments/app-files.ts';
import { untrusted } from '../wording.ts';
import { underLease } from './leased.ts';
import { type Tool, type ToolContext, ToolProblem } from './tool.ts';

const optionalText = (description: string): Type.TOptional<Type.TString> =>
  Type.Optional(Type.String({ maxLength: 20_000, pattern: '^[^\\x00]*$', description }));

const schema = Type.Object({
  action: Type.Enum(['open', 'read', 'click', 'type', 'screenshot']),
  url: optionalText('For open, such as http://localhost:3000/cart.'),
  serve: optionalText("For open: a command that serves the app in the foreground, on the url's port. Give it once."),
  target: optionalText('For click and type: a ref from the last result, such as e12, or a Playwright selector.'),
  text: optionalText("For type: the field's new value, or the option to choose."),
  submit: Type.Optional(Type.Boolean({ description: 'For type: press Enter afterwards.' })),
});
type Input = Static<typeof schema>;

function actionOf({ action, url = '', target, text, submit }: Input): PageAction {
  if (action === 'read' || action === 'screenshot') return { action };
  if (action === 'open') {
    if (isWeb(url) && URL.canParse(url)) return { action, url };
    throw new ToolProblem('`open` needs a `url` that starts with http:// or https://. Show files with `serve`.');
  }
  if (!target) throw new ToolProblem(`\`${action}\` needs a \`target\`.`);
  if (action === 'click') return { action, target };
  if (text === undefined) throw new ToolProblem('`type` needs a `text`.');
  return { action, target, text, submit };
}

function portOf(action: PageAction): number {
  const port = action.action === 'open' ? Number(new URL(action.url).port) : 0;
  if (port >= LOWEST_PORT) return port;
  throw new ToolProblem(`\`serve\` goes with \`open\`, and a url on localhost with a port of ${LOWEST_PORT} or more.`);
}

function describe(
  { url, outline, problem, pageEvents }: PageReport,
  refusals: string[],
  appOutput: string,
  maxCharacters: number,
): string {
  const parts = [
    problem && `It failed: ${problem}`,
    `Address: ${clipEnd(url, 2000)}`,
    ...pageEvents,
    clipMiddle(outline, maxCharacters / 2) || '(The page is empty.)',
    (problem || pageEvents.length > 0) && appOutput && `The app's last output:\n${appOutput}`,
  ];
  return [untrusted(parts.filter(Boolean).join('\n')), ...refusals].join('\n');
}

function keepScreenshot({ deps, agent, key }: ToolContext, bytes: Uint8Array, url: string): Promise<string> {
  const { runId, conversation } = agent;
  return fenced(deps.db, agent, async (sql) => {
    const image = await saveImage(sql, runId, { mediaType: 'image/png', bytes });
    await saveArtifact(sql, runId, 'screenshot', { image, url: clipEnd(url, 2000), conversation }, `${key}/${image}`);
    return image;
  });
}

export const browser: Tool<typeof schema> = {
  name: 'browser',
  description:
    'Drives a page in Chromium, and gives its address and its outline, in which each element has a ref. The app that `serve` starts stays up between calls. It runs on a copy of your files, without what you built that git ignores, and starts again when they change.',
  schema,
  effect: 'environment',
  isOffered: ({ tenancy: leaseRef }) => leaseRef?.kind === 'browser',
  run(input, context) {
    const { deps, workspace, signal } = context;
    const action = actionOf(input);
    const app = input.serve ? { script: input.serve, port: portOf(action) } : undefined;
    return underLease(context, async (running, holder) => {
      const { instance, network, notices } = running;
      if (!(instance instanceof BrowserInstance)) throw new Error(`${holder.environment} is not a browser`);
      let subject = 'The app';
      try {
        const restart = await instance.app.ensure(
          await appFiles(deps, holder, workspace.snapshot, signal),
          signal,
          app,
        );
        if (restart) notices.push(restart);
        subject = 'The browser';
        const report = await instance.perform(action, signal);
        await running.save(await instance.snapshot(signal));
        return {
          text: describe(report, network?.takeRefusals() ?? [], instance.app.output, context.maxCharacters),
          images: report.screenshot && [await keepScreenshot(context, report.screenshot, report.url)],
          isError: report.problem !== undefined,
        };
      } catch (error) {
        if (!(error instanceof EnvironmentProblem)) throw error;
        return {
          text: `${subject} ${error.message}${error.output ? `\n${untrusted(error.output)}` : ''}`,
          isError: true,
        };
      }
    });
  },
};
