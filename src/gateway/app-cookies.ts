// `appCookies`: an app's login cookie reaches it only within the gateway session in which it was set.
// Each gets a companion cookie, signed with that session's secret, so nothing is stored and its value is untouched.
import { createHmac, hash } from 'node:crypto';
import { COOKIE_PREFIX } from '../config/sites.js';
import type { TextTest } from '../config/wildcard.js';
import { withoutCookies } from '../http/cookies.js';
import { editHeaders } from '../http/header-list.js';
import type { HeaderList } from '../http/header-list.js';

export interface AppCookies {
  /** Takes out of a request the cookies of other sessions. */
  filter(headers: HeaderList, sent: string | undefined): HeaderList;
  companionsOf: (setCookie: string) => string[];
}

/** `secret` is empty for visitors without a session. */
export function appCookiesOf(isAppCookie: TextTest, secret: string): AppCookies {
  const companionOf = (pair: string): [name: string, proof: string] | undefined => {
    const [name = '', ...value] = pair.split('=');
    if (!isAppCookie(trim(name).toLowerCase())) return undefined;
    const proof = createHmac('sha256', secret).update(`${trim(name)}=${trim(value.join('='))}`);
    return [`${COOKIE_PREFIX}app_${hash('sha256', trim(name)).slice(0, 8)}`, proof.digest('base64url').slice(0, 22)];
  };

  return {
    filter(headers, sent) {
      const pairs = new Set(sent?.split(/; ?/));
      const isStale = (pair: string): boolean => {
        const companion = companionOf(pair);
        return companion !== undefined && !pairs.has(companion.join('='));
      };
      return editHeaders(headers, (name, value) =>
        name === 'cookie' ? withoutCookies(value, isStale) || undefined : value,
      );
    },
    // With the same attributes, the two travel and expire together.
    companionsOf(setCookie) {
      const [pair = '', ...attributes] = setCookie.split(';');
      const companion = companionOf(pair);
      return companion ? [[companion.join('='), ...attributes, ' HttpOnly'].join(';')] : [];
    },
  };
}

/** As browsers do. `String.trim` would also take 0xA0, which may be half a GBK character. */
function trim(text: string): string {
  let [start, end] = [0, text.length];
  while (start < end && text.charCodeAt(start) <= 32) start++;
  while (end > start && text.charCodeAt(end - 1) <= 32) end--;
  return text.slice(start, end);
}
