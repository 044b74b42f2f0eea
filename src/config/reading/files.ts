// Every file that a config names is read here. What one load has read can be watched, and loaded again by a worker
// whatever has become of the files since.
import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';

/** Base64 by absolute path; null for a file that could not be read. */
export type FileSnapshot = Record<string, string | null>;

let snapshot: FileSnapshot | undefined;

/** Runs `load` with the files in `files`, and adds to it those that are read from disk. */
export function withFiles<T>(files: FileSnapshot, load: () => T): T {
  snapshot = files;
  try {
    return load();
  } finally {
    snapshot = undefined;
  }
}

export function readBytes(name: string, limit: number, limitText: string): Buffer {
  const file = resolve(name);
  const kept = snapshot?.[file];
  if (typeof kept === 'string') return Buffer.from(kept, 'base64');
  if (snapshot) snapshot[file] = null;
  if (statSync(file).size > limit) throw new Error(`it is larger than ${limitText}`);
  const bytes = readFileSync(file);
  if (snapshot) snapshot[file] = bytes.toString('base64');
  return bytes;
}
