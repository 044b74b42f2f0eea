// Bytes to a tree of directives, with variables and decidable conditions resolved.
import { isUtf8 } from 'node:buffer';
import { ImportError, type Directive } from './notes.js';

export const MAX_BYTES = 1 << 20;
const MAX_LINE = 16_384;
const MAX_DEPTH = 16;
const MAX_DIRECTIVES = 5000;
/** Modules without which Apache would not run, or the file's own directives would not load. */
const LOADED = ['unixd', 'auth_cas', 'ssl', 'proxy', 'proxy_http', 'authz_core', 'authz_user'];
/** Modules whose source file, which <IfModule> may name, is known to be mod_NAME.c. */
const NAMED_ALIKE = /^(access_compat|alias|auth[nz]_\w+|headers|md|proxy_\w+|remoteip|rewrite)_module$/;
const WORD = /"((?:\\.|[^"\\])*)"?|'((?:\\.|[^'\\])*)'?|[^ \t\r\f\v]+/gs;

interface Open {
  name: string;
  line: number;
  into: Directive[];
  skipped: boolean;
  uncertain: boolean;
}

/** `defines` are NAME=VALUE, as if the file began with a Define for each. */
export function readDirectives(bytes: Uint8Array, defines: string[] = []): Directive[] {
  const top: Open = { name: '', line: 1, into: [], skipped: false, uncertain: false };
  const stack = [top];
  const variables = new Map<string, string | undefined>(
    defines.map((each) => [each.slice(0, each.indexOf('=')), each.slice(each.indexOf('=') + 1)]),
  );
  const modules = new Set(LOADED.flatMap((name) => [`mod_${name}.c`, `${name}_module`]));
  for (const [text, line] of logicalLines(decode(bytes))) {
    const open = stack.at(-1)!;
    const directive = parseLine(substitute(text, variables, line), line);
    if (directive.name.startsWith('</')) {
      if (directive.name.replace('/', '') !== open.name)
        throw new ImportError('this ends no open section. Remove it', line);
      stack.pop();
    } else if (directive.name.startsWith('<')) {
      if (stack.push(enter(directive, open, condition(directive, variables, modules))) > MAX_DEPTH + 1)
        throw new ImportError(`sections are nested more than ${MAX_DEPTH} deep. Flatten them`, line);
    } else if (!open.skipped) {
      apply(directive, open, variables);
      const [module = ''] = directive.args;
      if (directive.name === 'loadmodule' && !open.uncertain)
        modules.add(module).add(module.replace(NAMED_ALIKE, 'mod_$1.c'));
    }
  }
  if (stack.length > 1) throw new ImportError('this section never ends. Close it', stack.at(-1)!.line);
  return top.into;
}

function decode(bytes: Uint8Array): string {
  if (bytes.length > MAX_BYTES) throw new ImportError('the file is larger than 1 MiB. Import fewer hosts at once');
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return new TextDecoder('utf-16le').decode(bytes);
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return new TextDecoder('utf-16be').decode(bytes);
  // Apache reads bytes, so even the second byte of a GBK character continues a line if it is a backslash.
  const lines = Buffer.from(bytes).toString('latin1').split('\n');
  const decodeLine = (line: string): string =>
    isUtf8(Buffer.from(line, 'latin1'))
      ? Buffer.from(line, 'latin1').toString()
      : line.replace(/^\xef\xbb\xbf/, '').replace(/[\x80-\xff]/g, '\ufffd');
  return lines
    .map(decodeLine)
    .join('\n')
    .replace(/^\ufeff/, '');
}

function logicalLines(text: string): [text: string, line: number][] {
  const found: [string, number][] = [];
  const lines = text.split(/\r?\n/);
  for (let index = 0; index < lines.length; index++) {
    const line = index + 1;
    let whole = lines[index]!;
    while (whole.endsWith('\\') && index + 1 < lines.length && whole.length <= MAX_LINE)
      whole = whole.slice(0, -1) + lines[++index]!;
    checkLength(whole, line);
    const blanks = whole.slice(whole.trimEnd().length);
    whole = whole.trim();
    if (whole === '' || whole.startsWith('#')) continue;
    if (/[\ufffd\0\r]/.test(whole)) throw new ImportError('this line is not UTF-8 text. Save the file as UTF-8', line);
    if (/[^ \t\r\f\v]/.test(blanks))
      throw new ImportError(
        'this line ends in a full-width or no-break space, which Apache reads as part of a word. Remove it',
        line,
      );
    if (found.push([whole, line]) > MAX_DIRECTIVES)
      throw new ImportError(`there are more than ${MAX_DIRECTIVES} directives. Import fewer hosts at once`, line);
  }
  return found;
}

function checkLength(text: string, line: number): void {
  if (text.length > MAX_LINE) throw new ImportError(`this line is longer than ${MAX_LINE} characters. Split it`, line);
}

function substitute(text: string, variables: Map<string, string | undefined>, line: number): string {
  let length = text.length;
  return text.replace(/\$\{([^}$]*)\}/g, (whole, name: string) => {
    const value = variables.get(name) ?? whole;
    length += value.length - whole.length;
    if (length > MAX_LINE)
      throw new ImportError(`variables make this line longer than ${MAX_LINE} characters. Shorten them`, line);
    return value;
  });
}

function parseLine(text: string, line: number): Directive {
  const isSection = text.startsWith('<');
  if (isSection && !text.endsWith('>')) throw new ImportError('a section\'s line must end with ">". Correct it', line);
  const [first = '', ...args] = [...(isSection ? text.slice(0, -1) : text).matchAll(WORD)].map(
    ([whole, double, single]) =>
      double?.replace(/\\(["\\])/g, '$1') ?? single?.replace(/\\(['\\])/g, '$1') ?? whole.replaceAll('\\\\', '\\'),
  );
  return { name: first.toLowerCase(), written: isSection ? `${first}>` : first, args, line, children: [] };
}

function enter(section: Directive, parent: Open, holds: boolean | undefined): Open {
  const open = { ...parent, name: section.name, line: section.line };
  if (parent.skipped || holds !== undefined) return { ...open, skipped: parent.skipped || !holds };
  checkVariables(section);
  parent.into.push(section);
  return { ...open, into: section.children, uncertain: parent.uncertain || /^<(?:if|macro)/.test(section.name) };
}

/** Undefined where the response lies outside the file, as with `apache2 -D NAME`. */
function condition(
  { name, args: [test = ''] }: Directive,
  variables: Map<string, string | undefined>,
  modules: Set<string>,
): boolean | undefined {
  const subject = test.replace(/^!/, '');
  const known = name === '<ifmodule' ? modules.has(subject) : name === '<ifdefine' && variables.has(subject);
  return known ? subject === test : undefined;
}

function apply(directive: Directive, open: Open, variables: Map<string, string | undefined>): void {
  const {
    name,
    args: [key = '', value],
    line,
  } = directive;
  if (/^(?:include|includeoptional|use)$/.test(name))
    throw new ImportError(
      `${directive.written} may bring in access rules. Paste its lines in its place, or remove it if it has none`,
      line,
    );
  checkVariables(directive);
  if (name !== 'define' && name !== 'undefine') open.into.push(directive);
  else if (open.uncertain)
    throw new ImportError('this variable depends on a condition. Set it outside the section', line);
  else if (name === 'undefine') variables.delete(key);
  // Apache takes an empty value for none.
  else variables.set(key, value || variables.get(key));
}

function checkVariables({ name, args, line }: Directive): void {
  if (/log$|^(?:user|group|pidfile|mutex|defaultruntimedir|documentroot|rewrite\w+)$/.test(name)) return;
  if ([name, ...args].some((word) => word.includes('${')))
    throw new ImportError(
      'a variable here has no value. Add "Define NAME value" above it, or give --define NAME=VALUE',
      line,
    );
}
