// A user signs out: of this session, then of CAS, which tells every other host.
import { logoutUrl } from '../cas-client/urls.js';
import type { CasServer, Route } from '../config/model.js';
import { cookieValues } from '../http/cookies.js';
import { isScriptRequest } from '../http/request-kinds.js';
import { queryOf, type SiteRequest } from '../http/request.js';
import { json, page, redirect, withExtras, type Response } from '../http/response.js';
import { networkOf } from '../matching/addresses.js';
import { signedOutPage } from '../pages/signed-out.js';
import { browserKey } from '../sessions/browsers.js';
import { keyOf, looksLikeSecret } from '../store/secrets.js';
import type { SignOn } from './context.js';
import { loginCookies, writeNote, writeSessionCookie } from './cookies.js';
import { homeOf, signInUrl, targetFrom } from './return-page.js';

/** `/_sso/logout`. With `to`, the signed-out page offers to sign in to that page. With `switch`, it goes straight on. */
export async function logout(signOn: SignOn, request: SiteRequest): Promise<Response> {
  await endOwnSession(signOn, request);
  const query = queryOf(request);
  return leaveCas(signOn.config.cas, request, targetFrom(request.site, query.get('to')), query.has('switch'));
}

export async function endOwnSession({ config, sessions }: SignOn, request: SiteRequest): Promise<void> {
  const { headers, site, address, log } = request;
  const ids = new Set(cookieValues(headers.cookie, site.sessionCookie).filter(looksLikeSecret));
  for (const id of ids) {
    const user = await sessions.end(keyOf(id), networkOf(address));
    log.record('info', { event: 'logout', user, route: site.origin, reason: 'the user signed out' });
  }
  const [loginCookie] = ids.size === 0 || config.cas.isBuiltIn ? [] : loginCookies(request);
  if (loginCookie) await sessions.logouts.endBrowser(browserKey(loginCookie), networkOf(address));
}

export function leaveCas(cas: CasServer, request: SiteRequest, to?: string, isSwitch = false): Response {
  const { site } = request;
  const url = logoutUrl(
    cas.url,
    `${site.origin}/_sso/signed-out${to ? `?to=${encodeURIComponent(to)}${isSwitch ? '&switch' : ''}` : ''}`,
  );
  // A script cannot take the browser to CAS. Its next page does, instead of signing straight in again.
  const isScript = isScriptRequest(request);
  const cookies = [writeSessionCookie(site, ''), writeNote(site, 'leaving', isScript ? '1' : '')];
  return withExtras(isScript ? json(200, { logoutUrl: url }) : redirect(url), { cookies });
}

/** `/_sso/signed-out` */
export function signedOut(_signOn: SignOn, request: SiteRequest): Response {
  const { site } = request;
  const loginUrl = signInUrl(site, targetFrom(site, queryOf(request).get('to')) ?? homeOf(site));
  if (queryOf(request).has('switch')) return redirect(loginUrl);
  return page(200, (language) => signedOutPage(loginUrl, language));
}

/** Whether a request is for the app's own logout link. */
export function isLogoutLink(
  { logoutLinks }: Route,
  request: Pick<SiteRequest, 'target' | 'path'>,
  readings: readonly string[],
): boolean {
  let query: URLSearchParams | undefined;
  return logoutLinks.some(
    ({ folded, parameters }) =>
      readings.some((reading) => reading === folded || reading === `${folded}/`) &&
      parameters.every(([name, value]) =>
        (query ??= queryOf(request)).getAll(name).some((sent) => value === '*' || sent === value),
      ),
  );
}
