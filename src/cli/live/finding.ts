export type Status = 'ok' | 'warning' | 'failed';

export interface Verdict {
  status: Status;
  /** What was seen and, unless all is well, how to mend it. */
  message: string;
}

export interface Finding extends Verdict {
  subject: string;
}

export interface Check {
  subject: string;
  /** A failure is thrown, or returned. */
  run(): Verdict | Promise<Verdict>;
  /** For a check that throws or runs out of time; `failed` unless set. */
  worst?: Status;
  /** How long its own time limits allow it to take. */
  patienceMs?: number;
}

export const ok = (message: string): Verdict => ({ status: 'ok', message });
export const warning = (message: string): Verdict => ({ status: 'warning', message });
export const failed = (message: string): Verdict => ({ status: 'failed', message });
