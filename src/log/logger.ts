import { isatty } from 'node:tty';
import { pino } from 'pino';
import type { DestinationStream, Logger } from 'pino';
import { forTerminal } from './terminal.js';

export type { Logger };

export function createLogger(level: string, destination: DestinationStream = bufferedStdout()): Logger {
  return pino({ level, base: null, formatters: { level: (label) => ({ level: label }) } }, destination);
}

/** Lines of one turn of the event loop share a write. */
function bufferedStdout(): DestinationStream {
  const stdout = pino.destination({ fd: 1, sync: true });
  const isTerminal = isatty(1);
  let pending = '';
  const flush = (): void => {
    if (pending) stdout.write(pending);
    pending = '';
  };
  process.on('exit', flush);
  return {
    write(line) {
      if (!pending) setImmediate(flush);
      pending += isTerminal ? forTerminal(line) : line;
    },
  };
}
