import { X509Certificate } from 'node:crypto';
import { dirname, resolve } from 'node:path';
import { ConfigError } from './problems.js';
import type { KeyPath, Problem } from './problems.js';
import { readTextFile } from './reading/text-file.js';
import type { YamlFile } from './reading/yaml-file.js';

/** Collects what the checks across keys find, and reads the files that keys name. */
export class Checker {
  readonly errors: Problem[] = [];
  readonly warnings: Problem[] = [];
  readonly #folder: string;
  readonly #source: YamlFile;

  constructor(file: string, source: YamlFile) {
    this.#folder = dirname(file);
    this.#source = source;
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

  resolve(name: string): string {
    return resolve(this.#folder, name);
  }

  readFile(path: KeyPath, name: string): string | undefined {
    const file = this.resolve(name);
    try {
      return readTextFile(file);
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      this.error(path, `${file} ${error.problems[0]?.message}. Paths are relative to the config file`);
      return undefined;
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
