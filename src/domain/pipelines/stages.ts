// The stages that several pipelines share.

export const context = {
  name: 'context',
  status: 'Reading the thread and setting up the repository.',
  heading: 'Pullhand sets the repository up',
} as const;

export const plan = { name: 'plan', status: 'Duc is planning.', heading: 'Duc plans', isOptional: true } as const;

export const build = { name: 'build', status: 'Wren is building.', heading: 'Wren builds', makesChange: true } as const;

export const check = {
  name: 'check',
  status: 'Running the check.',
  heading: 'Pullhand runs the check',
  isOptional: true,
} as const;

export const publish = { name: 'publish', status: 'Publishing.', heading: 'Pullhand publishes' } as const;

export const finalize = { name: 'finalize', status: 'Finishing.' } as const;
