import type { Attributes } from '../../cas/protocol.js';
import type { UserSources } from '../../config/users/user-sources.js';
import { foldName, isPassword, isUserName } from '../../config/users/user-values.js';
import type { FileUser } from '../../config/users/users-file.js';
import type { Account } from './account.js';
import { checkPassword } from './hashing.js';
import { createLdapUsers } from './ldap-users.js';

export { DirectoryError } from './account.js';
export type { Account } from './account.js';

export interface Directory {
  /** While LDAP is down, a file user's wrong password throws as well: count that as a guess too. */
  authenticate(name: string, password: string): Promise<Account | undefined>;
  /** Asked at each ticket, so that a removed or disabled user gets none. */
  find(user: string): Promise<Account | undefined>;
  /** Resolves when the calls under way have ended. No connection outlives its call. */
  close(): Promise<void>;
}

export function createDirectory(sources: UserSources): Directory {
  const { users } = sources;
  const ldap = sources.ldap && createLdapUsers(sources.ldap);
  const samples = [...new Map([...users.values()].map(({ hash }) => [hash.work, hash])).values()];
  const fileNames = new Set(ldap ? [...users.keys()].map(foldName) : []);
  const belongsToFile = (name: string): boolean => fileNames.has(foldName(name));
  const underWay = new Set<Promise<unknown>>();

  // Every refusal takes the same steps in the same order, whoever the name belongs to.
  async function authenticate(typed: string, password: string): Promise<Account | undefined> {
    const name = typed.trim().normalize();
    if (!isUserName(name) || !isPassword(password)) return undefined;
    const listed = users.get(name);
    const own = listed?.disabled ? undefined : listed;
    if ((await checkPassword(password, own?.hash, samples)) && own) return accountOf(name, own);
    if (belongsToFile(name)) return ldap?.refuse();
    const account = await ldap?.authenticate(name, password);
    return account && !belongsToFile(account.user) ? account : undefined;
  }

  async function find(user: string): Promise<Account | undefined> {
    const listed = users.get(user);
    if (listed) return listed.disabled ? undefined : accountOf(user, listed);
    return isUserName(user) && !belongsToFile(user) ? ldap?.find(user) : undefined;
  }

  function track<T>(call: Promise<T>): Promise<T> {
    underWay.add(call);
    return call.finally(() => underWay.delete(call));
  }

  return {
    authenticate: (name, password) => track(authenticate(name, password)),
    find: (user) => track(find(user)),
    close: async () => void (await Promise.allSettled(underWay)),
  };
}

function accountOf(user: string, listed: FileUser): Account {
  const attributes = Object.create(null) as Attributes;
  for (const [name, values] of Object.entries(listed.attributes)) attributes[name] = [...values];
  return { user, attributes };
}
