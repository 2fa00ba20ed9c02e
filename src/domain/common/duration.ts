const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
const PART = /(\d+(?:\.\d+)?) ?(s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?|d(?:ays?)?|w(?:eeks?)?) ?/giy;

/** Reads `30s`, `2 hours` or `1h30m` as milliseconds. A bare number is refused, since its unit would be a guess. */
export function parseDuration(written: string): number | undefined {
  const text = written.trim();
  const parts = [...text.matchAll(PART)];
  if (!text || parts.map(([part]) => part).join('') !== text) return undefined;
  return parts.reduce(
    (sum, [, amount, unit = '']) => sum + Number(amount) * (UNIT_MS[unit.charAt(0).toLowerCase()] ?? 0),
    0,
  );
}

/** A command or a model call that sends no output for this long is stopped. */
export const MAX_SILENCE_MS = 15 * 60_000;
