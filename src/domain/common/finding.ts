/** The result of one check of the operator's configuration. */
export interface Finding {
  status: 'ok' | 'warning' | 'failed';
  message: string;
}

export const ok = (message: string): Finding => ({ status: 'ok', message });
export const warning = (message: string): Finding => ({ status: 'warning', message });
export const failed = (message: string): Finding => ({ status: 'failed', message });
