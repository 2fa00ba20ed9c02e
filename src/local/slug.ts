/** The name of the App on the local GitHub. */
export const SLUG = 'pullhand';
