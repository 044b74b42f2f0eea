import cluster from 'node:cluster';
import type { Worker } from 'node:cluster';
import type { Logger } from '../log/logger.js';

/** Keeps a worker that cannot start from spinning. */
const REPLACE_MS = 500;

export interface Workers {
  /** Asks each worker to drain, and waits for it. */
  close(): Promise<void>;
}

/** Runs this same command in `count` processes that share the ports, and replaces one that dies. */
export async function startWorkers(count: number, log: Logger): Promise<Workers> {
  let replacing = false;
  const fork = (): Worker => cluster.fork().on('error', (error) => log.warn(`a worker failed: ${error.message}`));
  const close = async (): Promise<void> => {
    replacing = false;
    await Promise.all(Object.values(cluster.workers ?? {}).map((worker) => stop(worker!)));
  };

  cluster.on('exit', ({ process: { pid } }, code, signal) => {
    if (!replacing) return;
    log.error({ event: 'worker_died', worker: pid, code, signal }, 'a worker died, and is being replaced');
    setTimeout(() => replacing && fork(), REPLACE_MS);
  });
  try {
    await Promise.all(Array.from({ length: count }, () => listening(fork())));
  } catch (error) {
    await close();
    throw error;
  }
  replacing = true;
  return { close };
}

function listening(worker: Worker): Promise<void> {
  return new Promise((resolve, reject) => {
    worker.once('listening', () => resolve());
    worker.once('exit', () => reject(new Error('a worker could not start; its reason is above')));
  });
}

function stop(worker: Worker): Promise<void> {
  return new Promise((resolve) => {
    if (worker.isDead()) return resolve();
    worker.once('exit', () => resolve());
    worker.process.kill('SIGTERM');
  });
}
