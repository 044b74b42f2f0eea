import { isUtf8 } from 'node:buffer';
import { messageOf } from '../../log/errors.js';
import { readBytes } from './files.js';
import { ConfigError } from './problems.js';
import { maskSecrets } from './secret-shapes.js';

const MAX_FILE_BYTES = 32 * 1024 * 1024;

const ABSENT = ['ENOENT', 'ENAMETOOLONG', 'ENOTDIR'];
const REASONS: Record<string, string> = { EACCES: 'this user may not read it', EISDIR: 'it is a folder' };

/** Node's own messages are not passed on: they repeat the name, which may be a key that was pasted in its place. */
export class UnreadableFile extends ConfigError {
  readonly isAbsent: boolean;
  readonly isForbidden: boolean;

  constructor(file: string, error: unknown) {
    const { code } = error as NodeJS.ErrnoException;
    const isAbsent = ABSENT.includes(code ?? '');
    const reason = isAbsent ? 'there is no such file' : code === undefined ? messageOf(error) : (REASONS[code] ?? code);
    super(fileError(maskSecrets(file), 1, `cannot be read: ${reason}`).problems);
    this.isAbsent = isAbsent;
    this.isForbidden = code === 'EACCES';
  }
}

/** Reads a file as people save it: UTF-8, or UTF-16 with a byte-order mark, with any line ending. */
export function readTextFile(file: string): string {
  return decode(file, bytesOf(file)).replace(/\r\n?/g, '\n');
}

function bytesOf(file: string): Buffer {
  try {
    return readBytes(file, MAX_FILE_BYTES, '32 MiB');
  } catch (error) {
    throw new UnreadableFile(file, error);
  }
}

function decode(file: string, bytes: Buffer): string {
  const mark = bytes.toString('hex', 0, 4);
  if (mark === 'fffe0000' || mark === '0000feff') throw fileError(file, 1, 'is UTF-32. Save it as UTF-8');
  if (mark.startsWith('fffe') || mark.startsWith('feff')) {
    try {
      return new TextDecoder(mark.startsWith('fffe') ? 'utf-16le' : 'utf-16be', { fatal: true }).decode(bytes);
    } catch {
      throw fileError(file, 1, 'is damaged UTF-16. Save it as UTF-8');
    }
  }
  if (bytes.includes(0)) {
    throw fileError(file, 1, 'holds NUL bytes, as UTF-16 without a byte-order mark does. Save it as UTF-8');
  }
  if (!isUtf8(bytes)) {
    const lines = bytes.toString('latin1').split('\n');
    const line = lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1'))) + 1;
    throw fileError(file, line, 'this line is not UTF-8; the file may be GBK or Latin-1. Save it as UTF-8');
  }
  return bytes.toString().replace(/^\uFEFF+/, '');
}

export function fileError(file: string, line: number, message: string): ConfigError {
  return new ConfigError([{ file, line, column: 1, key: '', message }]);
}
