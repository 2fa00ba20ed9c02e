// Written from the agent stages' definitions by `npx vitest run -u`.
import type { Persona } from '../../domain/agent/personas.ts';

export const PERSONA_OF_STAGE: Record<string, Persona> = {
  build: 'wren',
  cases: 'quill',
  code: 'finch',
  code_review: 'baron',
  crawl: 'mole',
  plan: 'duc',
  reproduce: 'wren',
  review: 'baron',
  setup: 'wren',
  verify: 'baron',
};
