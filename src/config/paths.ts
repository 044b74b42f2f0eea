// How a lenient app may read a path. Prefixes in the config and paths in requests are folded by the same code.
import { isUtf8 } from 'node:buffer';

/** Some servers decode a path again after a rewrite. */
const DECODINGS = 3;
const NEEDS_FOLDING = /[^\w/.~,=@+-]|[A-Z]|\/[/.]|\.(?:\/|$)/;
const DOT_SEGMENT = /(?:^|[/\\])\s*\.\.?\s*(?:[/\\;?#]|$)/;
/** A segment of which `foldSegment` leaves something. */
const NAMED_SEGMENT = /(?<![^/\\])[\0- .]*(?!::|:\$)[^\0- ./\\;?#][^/\\]*/g;
/** Readings are only compared with prefixes, so they end here. Each segment costs time. */
const MAX_SEGMENTS = 256;
/** Normalising a run of combining marks takes quadratic time, so a joiner breaks up long ones (UAX #15, section 13). */
const MANY_MARKS = /\p{M}{30}(?=\p{M})/gu;
const gbk = new TextDecoder('gb18030');

/**
 * Every folded reading of a path whose characters are bytes, or undefined if one holds a dot segment or NUL.
 * There are several only when servers would disagree on where a `;parameter` ends.
 */
export function foldPath(path: string, fold = foldSegments): string[] | undefined {
  if (!NEEDS_FOLDING.test(path)) return [path];
  const stages = decodingStages(path);
  const decoded = stages.at(-1)!;
  if (decoded.includes('\0') || DOT_SEGMENT.test(decoded)) return undefined;
  if (!/[;?#]/.test(decoded)) return [fold(decoded)];

  const stripped = stages.map((stage) => decodingStages(stage.replace(/;[^/]*/g, '')).at(-1)!);
  if (stripped.some((reading) => DOT_SEGMENT.test(reading))) return undefined;
  return [...new Set([decoded, ...stripped].map(fold))];
}

/** As apps in GBK and Latin-1 read it. GBK can pass for UTF-8 (目录 does), and its second byte can be a backslash. */
export function foldInOldEncodings(path: string): string[] {
  if (!/%[89a-f]|%25|[\x80-\xff]/i.test(path)) return [];
  const decoders = [(bytes: string) => gbk.decode(Buffer.from(bytes, 'latin1')), (bytes: string) => bytes];
  const asUtf8 = (text: string): string => Buffer.from(text).toString('latin1');
  return decoders.flatMap((decode) => foldPath(path, (bytes) => foldSegments(asUtf8(decode(bytes)))) ?? []);
}

/** A configured prefix, folded and without its last slash. Undefined if it has no single meaning. */
export function foldPrefix(prefix: string): string | undefined {
  return /;|%3b|\/\/./i.test(prefix) ? undefined : foldPath(prefix)?.[0]?.replace(/\/$/, '');
}

/** Prefixes match whole segments; the empty prefix is the root. */
export function isUnder(path: string, prefix: string): boolean {
  return path.startsWith(prefix) && (path.length === prefix.length || path[prefix.length] === '/');
}

function decodingStages(path: string): string[] {
  const stages = [path];
  for (let text = path; stages.length <= DECODINGS && text.includes('%'); stages.push(text)) {
    text = text.replace(/%([\da-f]{2})|%u([\da-f]{4})/gi, decodeEscape);
  }
  return stages;
}

function decodeEscape(_whole: string, byte?: string, iisUnit?: string): string {
  const character = String.fromCharCode(parseInt(byte ?? iisUnit!, 16));
  return byte ? character : Buffer.from(character).toString('latin1');
}

function foldSegments(path: string): string {
  const segments = path.match(NAMED_SEGMENT) ?? [];
  return `/${segments.slice(0, MAX_SEGMENTS).map(foldSegment).join('/')}`;
}

function foldSegment(bytes: string): string {
  // Windows ignores a stream's name after a colon pair, and dots and spaces at the end of a name.
  const name = bytes.split(/[;?#]|::|:\$/, 1)[0]!;
  let end = name.length;
  while (end > 0 && (name[end - 1] === '.' || name.charCodeAt(end - 1) <= 32)) end--;
  const trimmed = name.slice(0, end);
  if (!/[\x80-\xff]/.test(trimmed)) return trimmed.toLowerCase();
  const raw = Buffer.from(trimmed, 'latin1');
  const text = isUtf8(raw) ? raw.toString() : gbk.decode(raw);
  return text.replace(MANY_MARKS, '$&\u034f').normalize().toUpperCase().toLowerCase();
}
