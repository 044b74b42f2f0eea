import type { Attributes } from '../cas/protocol.js';
import type { HeaderRule, Route } from '../config/model.js';
import { Failure } from '../http/failure.js';

/** What one route's app is told about one user. */
export interface Identity {
  readonly route: Route;
  readonly user: string;
  /** Names and values in turn, the values as UTF-8 bytes. */
  readonly headers: readonly string[];
}

export interface Person {
  readonly user: string;
  readonly attributes: Attributes;
}

const LIST_NAME = /group|role|member|entitlement|affiliation/i;

export function identify(route: Route, { user, attributes }: Person): Identity {
  const headers = route.headers.flatMap((rule) => {
    const values = rule.attribute === 'user' ? [user] : attributes[rule.attribute];
    return values?.length ? [rule.name, headerValue(rule, values)] : [];
  });
  if (route.basicPassword) headers.push('Authorization', basicCredentials(user, route.basicPassword));
  return { route, user, headers };
}

function basicCredentials(user: string, password: string): string {
  // The app would read "alice:x" as alice.
  if (user.includes(':')) throw new Failure('forbidden', 'a user name with ":" cannot be sent by basicAuth');
  return `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
}

function headerValue(rule: HeaderRule, values: string[]): string {
  // A name such as "Liddell, Alice" keeps its comma; a group "x,admins" must not read as two.
  const isList = values.length > 1 || LIST_NAME.test(`${rule.name} ${rule.attribute}`);
  const text = values.map((value) => (isList ? value.replaceAll(',', '%2C') : value)).join(',');
  return Buffer.from(text.replace(/\p{Cc}+/gu, ' ')).toString('latin1');
}
