import { X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { hasFileEnding, isClearlyFileName } from './file-names.js';
import { ConfigError, type KeyPath, type Problem } from './problems.js';
import { holdsSecret } from './secret-shapes.js';
import type { Secrets } from './secrets.js';
import { readTextFile, UnreadableFile } from './text-file.js';
import type { YamlFile } from './yaml-file.js';

/** Collects what the checks across keys find, and reads the files that keys name. */
export class Checker {
  readonly errors: Problem[] = [];
  readonly warnings: Problem[] = [];
  /** The files that `check --offline` did not find. */
  readonly skipped: Problem[] = [];
  readonly #folder: string;
  readonly #source: YamlFile;

  constructor(
    file: string,
    source: YamlFile,
    private readonly skipsAbsentFiles = false,
  ) {
    this.#folder = dirname(file);
    this.#source = source;
  }

  get secrets(): Secrets {
    return this.#source.secrets;
  }

  error(path: KeyPath, message: string): void {
    this.errors.push(this.#source.problemAt(path, message));
  }

  warn(path: KeyPath, message: string): void {
    this.warnings.push(this.#source.problemAt(path, message));
  }

  lineOf(path: KeyPath): number {
    return this.#source.problemAt(path, '', 'key').line;
  }

  /** The value before the schema read it, which tells a list from a single item, and a short form from a long one. */
  writtenAt(path: KeyPath): unknown {
    return path.reduce((node, step) => {
      // A single item may stand for a list of one, and the path may leave out the index of an only item.
      if (typeof step === 'number') return Array.isArray(node) ? (node[step] as unknown) : node;
      return ([node].flat()[0] as Record<string, unknown> | undefined)?.[step];
    }, this.#source.data);
  }

  resolve(name: string): string {
    return resolve(this.#folder, name);
  }

  readFile(path: KeyPath, name: string): string | undefined {
    try {
      return readTextFile(this.resolve(name));
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      this.fileError(path, name, error);
      return undefined;
    }
  }

  /** Whether a file is absent, and may be. A secret in place of its name is still a mistake. */
  skips(path: KeyPath, name: string): boolean {
    if (!this.skipsAbsentFiles || existsSync(this.resolve(name)) || (!hasFileEnding(name) && holdsSecret(name)))
      return false;
    this.skipped.push(this.#source.problemAt(path, 'the file is not here'));
    return true;
  }

  /** Reports that the file which a key names cannot be read. */
  fileError(path: KeyPath, name: string, error: ConfigError): void {
    if (this.skips(path, name)) return;
    const [cause] = error.problems;
    if (isClearlyFileName(name, this.#folder)) {
      this.error(path, `${this.resolve(name)} ${cause?.message}. ${adviceOn(error)}`);
    } else if (holdsSecret(name)) {
      this.error(
        path,
        "must be a file's name, but looks like its content or a secret. Save it in a file, and name that",
      );
    } else {
      this.error(path, `the file ${cause?.message}. Give its name, not its content, relative to ${this.resolve('.')}`);
    }
  }

  readCertificates(path: KeyPath, name: string | undefined): string | undefined {
    const pem = name && this.readFile(path, name);
    if (pem === undefined) return undefined;
    try {
      new X509Certificate(pem);
      return pem;
    } catch {
      this.error(path, `${name} holds no certificate. Name a PEM file, with a BEGIN CERTIFICATE line`);
      return undefined;
    }
  }
}

function adviceOn(error: ConfigError): string {
  if (!(error instanceof UnreadableFile)) return 'Name another file';
  if (error.isAbsent) return 'Paths are relative to the config file';
  return error.isForbidden ? "Let the gateway's user read it, and enter its folder" : 'Name another file';
}
