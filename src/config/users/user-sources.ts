import type { Checker } from '../reading/checker.js';
import { ConfigError } from '../reading/problems.js';
import { UnreadableFile } from '../reading/text-file.js';
import { text } from '../reading/values.js';
import { readHtpasswd } from './htpasswd.js';
import { buildLdap, ldapSection, type LdapSettings, type LdapSource } from './ldap.js';
import type { PasswordHash } from './password-hash.js';
import { frozenAttributes, readUsersFile, type FileUser } from './users-file.js';

export const userSourceKeys = {
  users: text.optional().describe('A YAML file of users, each with a password hash and attributes.'),
  htpasswd: text.optional().describe('An Apache password file, with bcrypt hashes.'),
  ldap: ldapSection.optional().describe('An LDAP or Active Directory server, for users who are in no file.'),
};

export interface UserSources {
  /** The users of both files, by name in NFC. */
  readonly users: ReadonlyMap<string, FileUser>;
  readonly ldap?: LdapSource;
}

interface Settings {
  users?: string;
  htpasswd?: string;
  ldap?: LdapSettings;
}

// A refused login computes one hash of each kind and cost.
const MAX_HASH_COSTS = 8;

export function buildUserSources(server: Settings, check: Checker): UserSources {
  const countProblems = (): number => check.errors.length + check.skipped.length;
  const problemsBefore = countProblems();
  const users = readFiles(server, check);
  if (!server.users && !server.htpasswd && !server.ldap) {
    check.error(['server'], 'has no users. Add "users: users.yaml", "htpasswd:" or "ldap:"');
  } else if (users.size === 0 && !server.ldap && countProblems() === problemsBefore) {
    check.warn(['server', server.users ? 'users' : 'htpasswd'], 'lists no users, so nobody can sign in. Add one');
  }
  if (new Set([...users.values()].map(({ hash }) => hash.work)).size > MAX_HASH_COSTS) {
    check.error(['server'], `the password hashes have over ${MAX_HASH_COSTS} different costs. Set the odd ones again`);
  }
  return Object.freeze({ users, ldap: server.ldap && buildLdap(server.ldap, check) });
}

function readFiles(server: Settings, check: Checker): Map<string, FileUser> {
  function read<T>(key: 'users' | 'htpasswd', parse: (file: string) => Map<string, T>): Map<string, T> | undefined {
    const name = server[key];
    if (name === undefined) return new Map();
    // A file that is not there is a mistake in the config; anything else is one in that file.
    try {
      return parse(check.resolve(name));
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      if (error instanceof UnreadableFile) check.fileError(['server', key], name, error);
      else for (const problem of error.problems) check.errors.push(problem);
    }
    return undefined;
  }

  const hashes = read<PasswordHash | undefined>('htpasswd', (file) => readHtpasswd(file, check.errors));
  const users = read('users', (file) => readUsersFile(file, hashes, check)) ?? new Map<string, FileUser>();
  addHtpasswdUsers(users, hashes ?? new Map());
  return users;
}

/** Those who have no entry in the users file. */
export function addHtpasswdUsers(
  users: Map<string, FileUser>,
  hashes: ReadonlyMap<string, PasswordHash | undefined>,
): void {
  const attributes = frozenAttributes();
  for (const [name, hash] of hashes) {
    if (hash && !users.has(name)) users.set(name, { hash, attributes, disabled: false });
  }
}

/** Each file user's name and attributes, without hashes. */
export function describeUsers({ users }: UserSources): object {
  return Object.fromEntries(
    [...users].map(([name, { attributes, disabled }]) => [name, { attributes, ...(disabled && { disabled }) }]),
  );
}
