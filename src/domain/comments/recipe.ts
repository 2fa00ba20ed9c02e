import { SETTINGS_PATH } from '../project/settings.ts';
import { describeTool, RECIPE_PARTS, SETUP_AGENT } from '../recipe/recipe.ts';
import { pinningSettings } from '../recipe/written.ts';
import type { RunRecipe } from '../run/artifacts.ts';
import { codeBlock, codeSpan, defuseLine } from '../text/defuse.ts';
import { details, outputOf, paragraphs, SHARE } from './parts.ts';

const MAX_SHOWN_NOTES = 8;

const notesOf = ({ notes }: RunRecipe): string =>
  notes
    .slice(0, MAX_SHOWN_NOTES)
    .map((note) => `- ${defuseLine(note, SHARE.line * 2)}`)
    .join('\n');

/** For the status comment, so that people know before the work that it cannot be tested. */
export function noTestsWarning(chosen: RunRecipe | undefined): string | undefined {
  if (!chosen?.problem || chosen.isProvisional) return undefined;
  const { problem, failure, recipe } = chosen;
  const why = recipe.check || failure ? `With the recipe that came nearest, ${problem}` : `The reason: ${problem}`;
  return paragraphs(
    `⚠️ Nothing can run this repository's tests. ${why}. \`pullhand check\` shows this on your machine, and \`setup\` and \`check\` in \`${SETTINGS_PATH}\` set it right.`,
    notesOf(chosen),
    failure?.output && outputOf('What it printed', failure),
  );
}

/** What the check ran with. */
export function toolsLine(chosen: RunRecipe | undefined): string | undefined {
  return chosen?.tools.length ? `With ${chosen.tools.map(describeTool).join(', ')}.` : undefined;
}

/** Where the recipe came from and, unless the settings hold it already, the settings that would pin it. */
export function recipeDetails(chosen: RunRecipe | undefined): string | undefined {
  if (!chosen?.recipe.check) return undefined;
  const { recipe } = chosen;
  const sources = new Set(RECIPE_PARTS.flatMap((part) => recipe.sources[part]?.split(', ') ?? []));
  sources.delete(SETTINGS_PATH);
  const isLearned = sources.delete(SETUP_AGENT);
  const from = [...(isLearned ? [SETUP_AGENT] : []), ...[...sources].slice(0, 10).map(codeSpan)].join(', ');
  const offer = from && `It comes from ${from}. To pin it, put this in \`${SETTINGS_PATH}\`:`;
  const body = paragraphs(notesOf(chosen), offer, offer && codeBlock(pinningSettings(recipe), SHARE.output, 'yaml'));
  return body ? details(isLearned ? 'The recipe that the setup agent found' : 'The recipe', body) : undefined;
}
