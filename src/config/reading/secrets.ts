// Which of a config's values may be printed.
import { SECRET_HEADER } from '../../matching/header-names.js';
import { hasFileEnding } from './file-names.js';
import { holdsSecret, MASK, maskSecrets } from './secret-shapes.js';
import type { Substitution } from './variables.js';

/** The keys that are meant for secrets. */
export const SECRET_KEYS: ReadonlySet<string> = new Set(['bindPassword', 'password', 'sentinelPassword', 'token']);

/** The name of a header or an attribute that holds a secret, and not a user, as X-Auth-User does. */
export const SECRET_NAME = /^authorization$|secret|token|passw|api[-_]?key|credential|signature/i;

/** Whether an attribute's values must not be printed. */
export function isSecretAttribute(name: string): boolean {
  return SECRET_NAME.test(name) || /ticket|pwd$/i.test(name);
}

const SECRET_VARIABLE = /(?:PASSWORD|PASSWD|SECRET|TOKEN|CREDENTIALS?|(?:^|_)(?:PASS|PW|KEY)|_PWD)$/i;
const AUTH_SCHEME = /^(?:bearer|basic|token|api-?key) /i;

export class Secrets {
  readonly #fromVariables: ReadonlySet<string>;
  /** Known secrets, and values from variables such as LDAP_PASSWORD under keys whose values are printed. */
  readonly #hidden: readonly string[];

  constructor(
    private readonly substitutions: readonly Substitution[],
    private readonly known: readonly string[] = [],
  ) {
    this.#fromVariables = new Set(substitutions.map(({ text }) => text));
    const misplaced = substitutions.flatMap(misplacedIn);
    // The longest first, as one may hold another.
    this.#hidden = [...known, ...misplaced].filter(Boolean).sort((a, b) => b.length - a.length);
  }

  /** Also masks these, wherever they stand. */
  and(known: readonly string[]): Secrets {
    return new Secrets(this.substitutions, [...this.known, ...known]);
  }

  /** For any text that may repeat a value of the config. */
  mask(text: string): string {
    return maskSecrets(this.#hidden.reduce((rest, secret) => rest.replaceAll(secret, MASK), text));
  }

  isFromVariable(value: string): boolean {
    return this.#fromVariables.has(value);
  }

  /** Whether a header's fixed text, or what stands as its attribute, must not be printed. */
  isInHeader(name: string, { value, attribute }: { value?: string; attribute?: string }): boolean {
    if (value !== undefined) return SECRET_HEADER.test(name) || this.#mayBeSecret(value);
    if (attribute === undefined || attribute.toLowerCase() === 'user') return false;
    // `X-Token: accessToken` names an attribute, and `X-Token: hunter2` hardly does.
    return this.#mayBeSecret(attribute) || (SECRET_NAME.test(name) && !namesSecretAttribute(attribute));
  }

  #mayBeSecret(text: string): boolean {
    return this.isFromVariable(text) || AUTH_SCHEME.test(text) || holdsSecret(text);
  }
}

function namesSecretAttribute(text: string): boolean {
  return /^[A-Za-z_]+$/.test(text) && SECRET_NAME.test(text);
}

/** Of a URL, only a secret in the path is hidden here: its password is found by shape. TLS_KEY may well name a file. */
function misplacedIn({ key, text, names, values }: Substitution): string[] {
  if (SECRET_KEYS.has(key) || hasFileEnding(text)) return [];
  const secrets = values.filter((_, index) => SECRET_VARIABLE.test(names[index]!));
  const path = /:\/\/[^/]*(.*)/s.exec(text)?.[1];
  if (path !== undefined) return secrets.filter((secret) => path.includes(secret));
  return secrets.length > 0 ? [text] : [];
}
