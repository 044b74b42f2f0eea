/** `bytes` has one character for each. */
export function percentEncode(bytes: string, unsafe: RegExp): string {
  return bytes.replace(unsafe, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
}

/** Raw bytes in a target, escaped so that they come back as the same bytes. */
export function escapeBytes(target: string): string {
  return percentEncode(target, /[\x80-\xff]/g);
}

/** Percent-encodes, as UTF-8, whatever may not stand in a Location header. */
export function toAsciiUrl(text: string): string {
  return percentEncode(Buffer.from(text).toString('latin1'), /[^!-~]/g);
}

/** Adds to a URL's query, and leaves the rest as it was written. */
export function withParameters(url: string, parameters: Record<string, string>): string {
  const [, base = '', fragment = ''] = /^([^#]*)(.*)$/s.exec(url) ?? [];
  return `${base}${base.includes('?') ? '&' : '?'}${new URLSearchParams(parameters).toString()}${fragment}`;
}

/** Without what follows a ";", where Java puts a session id. */
export function barePath(path: string): string {
  return path.replace(/;.*/, '');
}
