// A page's bytes as text, and text as the bytes that a browser would send to that page.
import { isUtf8 } from 'node:buffer';
import zlib from 'node:zlib';
import sniffEncoding from 'html-encoding-sniffer';
import iconv from 'iconv-lite';
import { valuesOf, type HeaderList } from '../../http/header-list.js';
import { percentEncode } from '../../http/urls.js';
import { headerLength } from '../../proxy/gunzip.js';

const MAX_UNPACKED_BYTES = 4 * 1024 * 1024;
const MAX_HEAD_BYTES = 64 * 1024;

export interface PageText {
  readonly text: string;
  readonly encoding: string;
}

/** `body` may be only the start of the page. */
export function readPageText(headers: HeaderList, packed: Buffer): PageText {
  const body = unpack(packed, valuesOf(headers, 'content-encoding').join().toLowerCase());
  const transportLayerEncodingLabel = valuesOf(headers, 'content-type')
    .flatMap((value) => value.split(','))
    .map((type) => /charset\s*=\s*["']?([\w.:-]+)/i.exec(type)?.[1])
    .findLast(Boolean);
  // A cut may have split the last character.
  const isUnicode = [0, 1, 2, 3].some((cut) => isUtf8(body.subarray(0, body.length - cut)));
  const defaultEncoding = sniffEncoding(charsetTagsIn(body), { defaultEncoding: isUnicode ? 'UTF-8' : 'GBK' });
  const sniffed = sniffEncoding(body, { transportLayerEncodingLabel, defaultEncoding });
  const encoding = iconv.encodingExists(sniffed) ? sniffed : 'UTF-8';
  return { text: decode(body, encoding).replace(/^\ufeff/, ''), encoding: String(encoding) };
}

/** The sniffer reads 1024 bytes, but browsers heed these tags anywhere in the head, and after them an XML declaration. */
function charsetTagsIn(body: Buffer): Buffer {
  const start = body.toString('latin1', 0, MAX_HEAD_BYTES);
  const [head = ''] = start.replace(/<!--.*?(?:-->|$)|<script.*?(?:<\/script|$)/gis, '').split(/<\/head|<body/i, 1);
  const tags = head.match(/<meta\s[^<>]{0,200}charset[^<>]{1,200}>/gi) ?? [];
  const declared = /^<\?xml[^>]{0,200}encoding\s*=\s*["']([\w.:-]+)/.exec(start)?.[1];
  return Buffer.from(tags.join('') + (declared ? `<meta charset="${declared}">` : ''), 'latin1');
}

/** Browsers read GBK as GB18030, and a gap in a Windows code page as the control character of that number. */
function decode(bytes: Buffer, encoding: string): string {
  const text = iconv.decode(bytes, encoding === 'GBK' ? 'gb18030' : encoding, { stripBOM: false });
  if (!encoding.startsWith('windows-')) return text;
  return text.replace(/\ufffd/g, (gap, at: number) => (bytes[at]! < 0xa0 ? String.fromCharCode(bytes[at]!) : gap));
}

function unpack(body: Buffer, coding: string): Buffer {
  const limits = { maxOutputLength: MAX_UNPACKED_BYTES, finishFlush: zlib.constants.Z_SYNC_FLUSH };
  try {
    if (coding === 'br')
      return zlib.brotliDecompressSync(body, { ...limits, finishFlush: zlib.constants.BROTLI_OPERATION_FLUSH });
    if (coding === 'deflate' && (body[0]! & 0x0f) !== 8) return zlib.inflateRawSync(body, limits);
    return /gzip|deflate/.test(coding) ? unzip(body, limits) : body;
  } catch {
    return Buffer.alloc(0);
  }
}

/** Old apps print more after their gzip data. Browsers ignore that, but Node's decoder refuses it. */
function unzip(body: Buffer, limits: zlib.ZlibOptions): Buffer {
  try {
    return zlib.unzipSync(body, limits);
  } catch (error) {
    const start = headerLength(body);
    if ((error as NodeJS.ErrnoException).code !== 'Z_DATA_ERROR' || typeof start !== 'number') throw error;
    return zlib.inflateRawSync(body.subarray(start), limits);
  }
}

/** The first of a form's `accept-charset` that is known, or else the page's own. On the web, Latin-1 means windows-1252. */
export function formEncoding(acceptCharset: string, pageEncoding: string): string {
  const named = acceptCharset
    .split(/[\s,]+/)
    .map((label) => sniffEncoding(Buffer.alloc(0), { transportLayerEncodingLabel: label, defaultEncoding: '' }));
  const known = named.find((name) => name && iconv.encodingExists(name)) ?? pageEncoding;
  return known.startsWith('UTF-16') ? 'UTF-8' : known;
}

/** A character that the encoding lacks is sent as `&#NNN;`, as a browser sends it. A "?" would make two names one. */
export function encodeText(text: string, encoding: string): Buffer {
  const encode = (character: string): string => {
    const code = character.codePointAt(0)!;
    const bytes = encoding.startsWith('windows-') && code < 0xa0 ? Buffer.of(code) : iconv.encode(character, encoding);
    // Browsers read the Hong Kong additions to Big5, and JIS X 0212, but never write them.
    const isReadOnly = encoding === 'Big5' ? bytes[0]! < 0xa1 : encoding === 'EUC-JP' && bytes[0] === 0x8f;
    return !isReadOnly && decode(bytes, encoding) === character ? bytes.toString('latin1') : `&#${code};`;
  };
  return Buffer.from(text.replace(/\P{ASCII}/gu, encode), 'latin1');
}

/** A browser sends a link's query in the encoding of its page, and the rest in UTF-8. */
export function withEncodedQuery(link: string, pageEncoding: string): string {
  const encode = (text: string): string =>
    percentEncode(encodeText(text, formEncoding('', pageEncoding)).toString('latin1'), /[^\w]/g);
  return link.replace(/\?.*/s, (query) => query.replace(/\P{ASCII}+/gu, encode));
}
