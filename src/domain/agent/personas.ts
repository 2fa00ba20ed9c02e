export const PERSONAS = {
  duc: { name: 'Duc', role: 'architect' },
  baron: { name: 'Baron', role: 'reviewer' },
  wren: { name: 'Wren', role: 'builder' },
  mole: { name: 'Mole', role: 'crawler' },
  quill: { name: 'Quill', role: 'case designer' },
  finch: { name: 'Finch', role: 'test engineer' },
} as const;

export type Persona = keyof typeof PERSONAS;
