// The page that a login returns to. It travels inside `state`; only a long one is stored.
import type { Site } from '../config/model.js';
import { page, redirect, type Response } from '../http/response.js';
import { escapeBytes, toAsciiUrl } from '../http/urls.js';
import { networkOf } from '../matching/addresses.js';
import { onwardPage } from '../pages/onward.js';
import { decodeRecord, encodeRecord } from '../store/records.js';
import { keyOf } from '../store/secrets.js';
import type { Store } from '../store/store.js';
import type { LoginMode } from './state.js';

/** Keeps the login URL, which holds the page twice encoded, well under the 2 KB that old servers take. */
const MAX_INLINE_BYTES = 600;
const STORED_MS = 60 * 60_000;

export async function packPage(store: Store, target: string, address: string): Promise<string> {
  if (target.length <= MAX_INLINE_BYTES) return `t${Buffer.from(target, 'latin1').toString('base64url')}`;
  const key = keyOf(target);
  await store.set('visitor', `page:${key}`, encodeRecord({ target }), STORED_MS, networkOf(address));
  return `k${key}`;
}

/** Always a target on this site. */
export async function unpackPage(store: Store, site: Site, page: string): Promise<string> {
  const target = page.startsWith('k')
    ? decodeRecord<{ target: string }>(await store.get('visitor', `page:${page.slice(1)}`))?.target
    : Buffer.from(page.slice(1), 'base64url').toString('latin1');
  return target !== undefined && isReturnable(target) ? target : homeOf(site);
}

/** Reads `to`, or a Referer: a path, or a URL of this site. */
export function targetFrom(site: Site, text: string | null | undefined): string | undefined {
  const path = text?.startsWith(`${site.origin}/`) ? text.slice(site.origin.length) : (text ?? '');
  const target = toAsciiUrl(path);
  return isReturnable(target) && !/^\/[/\\]/.test(target) ? target : undefined;
}

export function signInUrl(site: Site, target: string, mode?: LoginMode): string {
  return `${site.origin}/_sso/login?to=${encodeURIComponent(escapeBytes(target))}${mode === 'renew' ? '&fresh' : ''}`;
}

export function homeOf(site: Site): string {
  return site.locations.has('') ? '/' : `${site.routes[0]?.prefix ?? ''}/`;
}

function isReturnable(target: string): boolean {
  return /^\/[!-~\x80-\xff]*$/.test(target) && !/^\/_sso\/(?:callback|log)/.test(target);
}

/** Ends the redirects that began at CAS. */
export function goTo({ sameSite }: Site, url: string): Response {
  return sameSite === 'strict' ? page(200, (language) => onwardPage(url, language)) : redirect(url);
}
