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

/** Warns in the status comment, before the work starts, that the change cannot be tested. */
export function noTestsWarning(chosen: RunRecipe | undefined): string | undefined {
  if (!chosen?.problem || chosen.isProvisional) return undefined;
  const { problem, failure, recipe } = chosen;
  const why = recipe.check || failure ? `The best recipe did not work: ${problem}` : `Reason: ${problem}`;
  return paragraphs(
    `⚠️ This repository's tests cannot be run. ${why}. Run \`pullhand check\` to reproduce this on your machine. To fix it, set \`setup\` and \`check\` in \`${SETTINGS_PATH}\`.`,
    notesOf(chosen),
    failure?.output && outputOf('Output', failure),
  );
}

/** Lists the tool versions that the check ran with. */
export function toolsLine(chosen: RunRecipe | undefined): string | undefined {
  return chosen?.tools.length ? `With ${chosen.tools.map(describeTool).join(', ')}.` : undefined;
}

/** Says where the recipe came from, and offers the settings that would pin it unless it is pinned already. */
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
