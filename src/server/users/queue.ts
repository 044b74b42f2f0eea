import { DirectoryError } from './account.js';

export type Queue = <T>(task: () => Promise<T>) => Promise<T>;

/** Runs a few tasks at once, keeps some more waiting in order, and refuses the rest with `whenFull`. */
export function createQueue(maxRunning: number, maxWaiting: number, whenFull: string): Queue {
  const waiting: (() => void)[] = [];
  let running = 0;
  return async (task) => {
    if (running < maxRunning) running++;
    else if (waiting.length < maxWaiting) await new Promise<void>((resolve) => waiting.push(resolve));
    else throw new DirectoryError(whenFull);
    try {
      return await task();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else running--;
    }
  };
}
