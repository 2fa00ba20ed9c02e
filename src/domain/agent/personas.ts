export const PERSONAS = {
  duc: { name: 'Duc', role: 'architect' },
  baron: { name: 'Baron', role: 'reviewer' },
  wren: { name: 'Wren', role: 'builder' },
  mole: { name: 'Mole', role: 'crawler' },
  quill: { name: 'Quill', role: 'case designer' },
  finch: { name: 'Finch', role: 'test engineer' },
} as const;

export type Persona = keyof typeof PERSONAS;

/** The stages in which a model works, and as whom. */
export const PERSONA_OF_STAGE = {
  plan: 'duc',
  review: 'baron',
  build: 'wren',
  verify: 'baron',
  crawl: 'mole',
  cases: 'quill',
  code: 'finch',
} as const satisfies Record<string, Persona>;

export type AgentStage = keyof typeof PERSONA_OF_STAGE;
