import type { ReactNode } from 'react';
import { describeTool, RECIPE_PARTS, type RecipePart } from '../../domain/recipe/recipe.ts';
import type { RunRecipe } from '../../domain/run/artifacts.ts';
import { sentence, shortSha } from '../format.ts';
import { Card, Facts } from '../parts/layout.tsx';
import { Output } from '../parts/text.tsx';
import { Command } from './command.tsx';

export function linesOf({ recipe, tools }: RunRecipe): Record<RecipePart, string[]> {
  const asked = Object.entries(recipe.tools).map(([name, version]) => `${name} ${version}`);
  return {
    tools: tools.length ? tools.map(describeTool) : asked,
    services: recipe.services.map(({ kind, version }) => (version ? `${kind} ${version}` : kind)),
    env: Object.entries(recipe.env).map(([name, value]) => `${name}=${value}`),
    setup: recipe.setup ? [recipe.setup] : [],
    check: recipe.check ? [recipe.check] : [],
    lint: recipe.lint ? [recipe.lint] : [],
  };
}

/** Each part of the recipe with its source, and whatever keeps it from running the tests. */
export function RecipeParts({ chosen }: { chosen: RunRecipe }): ReactNode {
  const { recipe, problem, isProvisional, notes, failure, failedSetup } = chosen;
  const lines = linesOf(chosen);
  const parts = RECIPE_PARTS.filter((part) => lines[part].length > 0).map((part) => [
    recipe.sources[part] ? `${sentence(part)}, from ${recipe.sources[part]}` : sentence(part),
    <Output key={part} text={lines[part].join('\n')} />,
  ]);
  const failed = failure ?? failedSetup;
  return (
    <>
      {problem && (
        <p className="callout" data-tone="ask">
          No test can run: {problem}.{isProvisional && ' The setup agent will try to fix that.'}
        </p>
      )}
      <Facts facts={Object.fromEntries(parts)} />
      {notes.map((note) => (
        <p key={note} className="muted">
          {note}
        </p>
      ))}
      {failed && <Command title="What failed" record={failed} />}
    </>
  );
}

export function RecipeCard({ chosen }: { chosen: RunRecipe }): ReactNode {
  return (
    <Card title="The recipe" aside={<span className="muted">Set up on {shortSha(chosen.commit)}</span>}>
      <RecipeParts chosen={chosen} />
    </Card>
  );
}
