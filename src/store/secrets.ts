import { hash, randomBytes, timingSafeEqual } from 'node:crypto';

/** 256 random bits, as 43 characters that are safe in cookies and URLs. */
export function randomSecret(): string {
  return randomBytes(32).toString('base64url');
}

export function looksLikeSecret(text: string): boolean {
  return /^[\w-]{43}$/.test(text);
}

/** Cookies and tickets are stored only under their hash, so a copy of the store opens no door. */
export function keyOf(secret: string): string {
  return hash('sha256', secret, 'base64url');
}

export function sameSecret(a: string, b: string): boolean {
  return timingSafeEqual(hash('sha256', a, 'buffer'), hash('sha256', b, 'buffer'));
}
