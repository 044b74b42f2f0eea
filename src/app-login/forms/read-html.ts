// What a login needs to know of a page.
import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import { SAXParser, type StartTag } from 'parse5-sax-parser';
import { FormReader, type Form, type TagAttributes } from './form-reader.js';

export interface HtmlPage {
  readonly forms: Form[];
  base: string | undefined;
  /** Where a refresh, or a plain script, sends the browser. */
  onward: string | undefined;
  hasLogoutLink: boolean;
}

const PIECE_LENGTH = 64 * 1024;
const LOGOUT = /log[-_ ]?(?:out|off)|sign[-_ ]?(?:out|off)/i;
const LOGOUT_TEXT = /^\s*(?:log ?(?:out|off)|sign ?(?:out|off)|退出.{0,2}|注销.{0,2})\s*$/i;
const SCRIPT_REDIRECT = /\blocation(?:\.href)?\s*(?:=|\.(?:replace|assign)\()\s*["']([^"'\n]{1,500})["']/;

export async function readHtml(text: string): Promise<HtmlPage> {
  const page: Omit<HtmlPage, 'forms'> = { base: undefined, onward: undefined, hasLogoutLink: false };
  const forms = new FormReader();
  /** The text so far of an element whose words are no link. */
  let inner: string | undefined;
  let isInScript = false;
  let templateDepth = 0;

  function onStartTag({ tagName: tag, attrs }: StartTag): void {
    if (tag === 'template') templateDepth++;
    if (templateDepth > 0) return;
    const attributes: TagAttributes = Object.fromEntries(attrs.map(({ name, value }) => [name, value]));
    forms.start(tag, attributes);
    isInScript = tag === 'script';
    inner = tag === 'option' || tag === 'textarea' || tag === 'script' ? '' : undefined;
    if (tag === 'a' || tag === 'form') page.hasLogoutLink ||= LOGOUT.test(attributes.href ?? attributes.action ?? '');
    else if (tag === 'base') page.base ??= attributes.href;
    else if (attributes['http-equiv']?.toLowerCase() === 'refresh')
      page.onward ??= refreshUrl(attributes.content ?? '');
  }

  const parser = new SAXParser().on('startTag', onStartTag);
  parser.on('endTag', ({ tagName: tag }) => {
    if (tag === 'script') page.onward ??= SCRIPT_REDIRECT.exec(inner ?? '')?.[1];
    inner = undefined;
    isInScript = false;
    if (templateDepth === 0) forms.end(tag);
    else if (tag === 'template') templateDepth--;
  });
  parser.on('text', ({ text: piece }) => {
    if (!isInScript && templateDepth === 0) forms.text(piece);
    if (inner !== undefined) inner += piece;
    else page.hasLogoutLink ||= piece.length < 200 && LOGOUT_TEXT.test(piece);
  });
  await pipeline(inPieces(text), parser);
  return { ...page, forms: forms.finish() };
}

/** From a Refresh header, or the meta element that stands for one. */
export function refreshUrl(value: string): string | undefined {
  return /url\s*=\s*['"]?([^'"]+)/i.exec(value)?.[1];
}

/** Other requests are served between the pieces of a large page. */
async function* inPieces(text: string): AsyncGenerator<string> {
  for (let start = 0; start < text.length; start += PIECE_LENGTH) {
    if (start > 0) await setImmediate();
    yield text.slice(start, start + PIECE_LENGTH);
  }
}
