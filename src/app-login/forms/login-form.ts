// Finds the login form among a page's forms, knows it again, and fills it in.
import { hash, randomUUID } from 'node:crypto';
import type { AppLoginSettings } from '../../config/app-login-schema.js';
import { barePath, percentEncode } from '../../http/urls.js';
import type { Field, Form } from './form-reader.js';
import { encodeText } from './page-text.js';
import type { HtmlPage } from './read-html.js';

export interface LoginForm {
  readonly form: Form;
  readonly password: Field;
  /** Some forms have none. */
  readonly user: Field | undefined;
  /** The one that Enter presses. It may have its own action, method and type of body. */
  readonly button: Field | undefined;
  readonly action: string;
  readonly isPost: boolean;
  readonly enctype: string;
}

/** Enough to know a login form again on another page. It is small, as it travels in a cookie. */
export interface FormSignature {
  /** Of the names of the two fields. */
  readonly names: string;
  /** Of the last part of its action's path. */
  readonly action: string;
  /** Of all its fields' names, if it posts to the page that shows it. */
  readonly self: string | undefined;
}

export interface Credentials {
  readonly username: string;
  readonly password: string;
}

type Entry = [name: string, value: string, isFile?: boolean];

const NOT_TEXT = /^(?:hidden|password|checkbox|radio|submit|image|button|reset|file|select|textarea)$/;
const USER_NAME = /user|login|logon|account|name|mail|uid|dn$/i;
const CAPTCHA_NAME = /capt?cha|verif|valid|(?:check|auth|sec|rand|img|v)_?code|^(?:code|rand|yzm)|otp|token/i;
const OTHER_PURPOSE = /regist|sign-?up|create|change|reset/i;

/** A form to register, or to change a password, has two password fields, or says what it is for. */
export function findLoginForms({ forms }: HtmlPage): LoginForm[] {
  const isOther = ({ action, password }: LoginForm): boolean =>
    password.attributes.autocomplete === 'new-password' || OTHER_PURPOSE.test(action.split('?', 1)[0]!);
  const found = forms.flatMap((form): LoginForm[] => {
    // A password field with no name may be only a decoy for the browser's password manager.
    const all = form.fields.filter(({ type }) => type === 'password');
    const [password, second] = all.some(({ name }) => name) ? all.filter(({ name }) => name) : all.slice(-1);
    return password && !second ? [{ form, password, user: userField(form, password), ...sendingOf(form) }] : [];
  });
  return found.sort((a, b) => Number(isOther(a)) - Number(isOther(b)) || Number(!a.user) - Number(!b.user));
}

function sendingOf({ fields, attributes }: Form): Pick<LoginForm, 'button' | 'action' | 'isPost' | 'enctype'> {
  const button = fields.find(({ type }) => type === 'submit' || type === 'image');
  const read = (name: string): string => button?.attributes[`form${name}`] ?? attributes[name] ?? '';
  const isPost = read('method').toLowerCase() === 'post';
  return { button, action: read('action').trim(), isPost, enctype: isPost ? read('enctype').toLowerCase() : '' };
}

function userField({ fields }: Form, password: Field): Field | undefined {
  const isCandidate = ({ type, name }: Field): boolean =>
    name !== '' && !NOT_TEXT.test(type) && (!CAPTCHA_NAME.test(name) || /user/i.test(name));
  const before = fields.slice(0, fields.indexOf(password)).filter(isCandidate);
  const isNamedSo = ({ name }: Field): boolean => USER_NAME.test(name);
  return (
    fields.find((field) => isCandidate(field) && field.attributes.autocomplete === 'username') ??
    before.findLast(({ name }) => /user|login/i.test(name)) ??
    before.findLast(isNamedSo) ??
    before.at(-1) ??
    fields.filter(isCandidate).find(isNamedSo)
  );
}

/** Why the gateway cannot complete this form, if so. */
export function obstacleIn(
  { form, password, user }: LoginForm,
  fields: AppLoginSettings['fields'],
): string | undefined {
  if (form.hasCaptchaWidget) return 'it has a CAPTCHA. Turn that off in the app, or remove appLogin';
  if (!password.name && !Object.values(fields).some((value) => value.includes('{password}'))) {
    return 'its password field has no name, so a script sends it. Name the field that the script fills in appLogin.fields';
  }
  const isUnfilled = (field: Field): boolean =>
    field !== user &&
    field.name !== '' &&
    !NOT_TEXT.test(field.type) &&
    !field.values[0] &&
    !Object.hasOwn(fields, field.name);
  const needed = form.fields.find(
    (field) => isUnfilled(field) && (field.attributes.required !== undefined || CAPTCHA_NAME.test(field.name)),
  );
  return (
    needed &&
    `its field ${JSON.stringify(needed.name.slice(0, 64))} must be typed, as a CAPTCHA must. If its value is always the same, put it in appLogin.fields`
  );
}

export function signatureOf({ form, password, user, action }: LoginForm, page: URL): FormSignature {
  const digest = (text: string): string => hash('sha256', text, 'base64url').slice(0, 8);
  const path = barePath((URL.canParse(action, page.href) ? new URL(action, page) : page).pathname);
  return {
    names: digest(JSON.stringify([password.name, user?.name])),
    action: digest(path.split('/').findLast(Boolean) ?? ''),
    self: path === barePath(page.pathname) ? digest(JSON.stringify(form.fields.map(({ name }) => name))) : undefined,
  };
}

/** A form that adds a user may have the same two fields, but posts elsewhere. */
export function isSameForm(a: FormSignature, b: FormSignature): boolean {
  return a.names === b.names && (a.action === b.action || (a.self !== undefined && a.self === b.self));
}

/** What a browser would send, with the default button. Each placeholder is replaced once: a name cannot bring in the password. */
export function fillIn(
  { form, password, user, button }: LoginForm,
  settings: AppLoginSettings,
  credentials: Credentials,
  encoding: string,
): Entry[] {
  const sent = settings.hash ? hash(settings.hash, credentials.password) : credentials.password;
  const replace = (value: string): string =>
    value.replace(/\{(user|password)\}/g, (_, name) => (name === 'user' ? credentials.username : sent));
  const extra = new Map(Object.entries(settings.fields).map(([name, value]) => [name, replace(value)]));
  const entriesOf = (field: Field): Entry[] => {
    const { name, type, values } = field;
    if (extra.has(name) || (/^(?:submit|image|button|reset)$/.test(type) && field !== button)) return [];
    if (type === 'image') return ['x', 'y'].map((axis) => [name ? `${name}.${axis}` : axis, '0']);
    if (name === '') return [];
    if (field === password || field === user) return [[name, field === password ? sent : credentials.username]];
    if (type === 'hidden' && name.toLowerCase() === '_charset_') return [[name, encoding]];
    return values.map((value) => [name, value, type === 'file']);
  };
  const entries = form.fields.flatMap((field): Entry[] => {
    const own = entriesOf(field);
    const {
      direction,
      attributes: { dirname = '' },
    } = field;
    return direction && own.length > 0 && !extra.has(dirname) ? [...own, [dirname, direction]] : own;
  });
  return [...entries, ...extra];
}

export function encodeEntries(entries: Entry[], encoding: string, enctype: string): { type: string; body: Buffer } {
  const bytes = (text: string): string => encodeText(text.replace(/\r\n?|\n/g, '\r\n'), encoding).toString('latin1');
  if (enctype === 'text/plain') {
    const lines = entries.map(([name, value]) => `${bytes(name)}=${bytes(value)}\r\n`);
    return { type: enctype, body: Buffer.from(lines.join(''), 'latin1') };
  }
  if (enctype !== 'multipart/form-data') {
    const escape = (text: string): string => percentEncode(bytes(text), /[^\w*. -]/g).replaceAll(' ', '+');
    const pairs = entries.map(([name, value]) => `${escape(name)}=${escape(value)}`);
    return { type: 'application/x-www-form-urlencoded', body: Buffer.from(pairs.join('&')) };
  }
  const boundary = randomUUID();
  const parts = entries.map(([name, value, isFile]) => {
    const file = isFile ? '; filename=""\r\nContent-Type: application/octet-stream' : '';
    const head = `Content-Disposition: form-data; name="${percentEncode(bytes(name), /["\r\n]/g)}"${file}`;
    return `--${boundary}\r\n${head}\r\n\r\n${bytes(value)}\r\n`;
  });
  return {
    type: `multipart/form-data; boundary=${boundary}`,
    body: Buffer.from(`${parts.join('')}--${boundary}--\r\n`, 'latin1'),
  };
}
