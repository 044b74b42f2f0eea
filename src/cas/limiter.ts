import { CasError } from './protocol.js';

export type Limiter = <T>(signal: AbortSignal, task: () => Promise<T>) => Promise<T>;

/** Runs a few tasks at once and queues some more, so that a flood of made-up tickets does not flood CAS. */
export function createLimiter(maxRunning: number, maxWaiting: number): Limiter {
  const waiting = new Set<() => void>();
  let running = 0;

  function waitForTurn(signal: AbortSignal): Promise<void> {
    if (waiting.size >= maxWaiting) {
      const load = `${maxRunning} validations are under way and ${maxWaiting} are waiting`;
      throw new CasError('busy', `${load}: check whether CAS is slow, or someone is sending made-up tickets`);
    }
    return new Promise((resolve, reject) => {
      waiting.add(resolve);
      signal.addEventListener('abort', () => {
        if (waiting.delete(resolve)) reject(signal.reason as Error);
      });
    });
  }

  function passTurn(): void {
    const [next] = waiting;
    if (!next) {
      running--;
      return;
    }
    waiting.delete(next);
    next();
  }

  return async (signal, task) => {
    if (running < maxRunning) running++;
    else await waitForTurn(signal);
    try {
      signal.throwIfAborted();
      return await task();
    } finally {
      passTurn();
    }
  };
}
