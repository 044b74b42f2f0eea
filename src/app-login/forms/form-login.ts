// One attempt to sign in at an app's own form. This file and those beside it load only when a route needs them.
import type { AppLoginSettings } from '../../config/app-login-schema.js';
import { Failure } from '../../http/failure.js';
import type { HeaderList } from '../../http/header-list.js';
import { barePath, escapeBytes } from '../../http/urls.js';
import { AppBrowser, isUnavailable, type AppPage, type Visitor } from './app-browser.js';
import {
  encodeEntries,
  fillIn,
  findLoginForms,
  isSameForm,
  obstacleIn,
  signatureOf,
  type Credentials,
  type FormSignature,
  type LoginForm,
} from './login-form.js';
import { encodeText, formEncoding, readPageText } from './page-text.js';
import { passwordTest } from './password-test.js';
import { proveLogin } from './proof.js';
import { readHtml } from './read-html.js';

export interface OpenedLogin {
  readonly browser: AppBrowser;
  readonly page: AppPage;
  readonly form: LoginForm;
  readonly signature: FormSignature;
  readonly action: URL;
}

export type FormResult =
  | { kind: 'accepted'; by: string; cookies: string[]; landing: string | undefined; isLoginPageShared: boolean }
  | { kind: 'refused'; by: string; isCertain: boolean };

/** Fetches the login page with a fresh jar. A form that cannot be completed gives the reason instead. */
export async function openLogin(
  visitor: Visitor,
  settings: AppLoginSettings,
): Promise<OpenedLogin | { browser: AppBrowser; obstacle: string; mayPass?: boolean }> {
  const browser = new AppBrowser(visitor);
  let page!: AppPage;
  let referer: URL | undefined;
  for (const target of settings.page) {
    page = await browser.open(browser.urlOf(target), { referer });
    referer = page.url;
  }
  const [form] = findLoginForms(page.html);
  if (!form && page.status >= 500)
    throw new Failure('app_unavailable', `the app's login page has status ${page.status}. See the app's own log`);
  if (!form) {
    const seen = page.leadsAway
      ? 'redirects out of the route, or without end'
      : `has status ${page.status}, and no form with one password field`;
    return {
      browser,
      obstacle: `its page ${seen}. Check appLogin.page; a form that a script builds cannot be used`,
      mayPass: page.status >= 400,
    };
  }
  const action = page.resolve(form.action);
  const obstacle =
    obstacleIn(form, settings.fields) ??
    (action
      ? undefined
      : `it posts to an address outside the route, where no password is sent. Set the app's own base URL to ${visitor.route.from}, or widen \`from\` to cover that address`);
  return obstacle === undefined
    ? { browser, page, form, action: action!, signature: signatureOf(form, page.url) }
    : { browser, obstacle };
}

export async function submitLogin(
  login: OpenedLogin,
  settings: AppLoginSettings,
  credentials: Credentials,
  target: string,
): Promise<FormResult> {
  const { browser, page, form, action } = login;
  const { isPost, enctype } = form;
  const encoding = formEncoding(form.form.attributes['accept-charset'] ?? '', page.encoding);
  const entries = fillIn(form, settings, credentials, encoding);
  const posting = encodeEntries(entries, encoding, enctype);
  const holdsPassword = passwordTest(credentials, encodeText(credentials.password, encoding));
  browser.isUnwanted = holdsPassword;
  browser.visitor.trace(
    `sends the fields ${entries
      .map(([name]) => name)
      .join(', ')
      .slice(0, 500)} in ${encoding}`,
  );

  const url = isPost ? action : Object.assign(new URL(action), { search: posting.body.toString() });
  const landing = await browser.open(url, { posting: isPost ? posting : undefined, referer: page.url });
  if (isUnavailable(landing))
    throw new Failure(
      'app_unavailable',
      `the app gave status ${landing.status} to its login form. See the app's own log`,
    );
  const isOwnResponse = landing.url.href === url.href;
  const proof = await proveLogin({
    browser,
    settings,
    login,
    target: browser.urlOf(escapeBytes(target)),
    landing: isOwnResponse && !isPost ? { ...landing, method: 'POST' } : landing,
  });
  if (!proof.isSignedIn) return { kind: 'refused', ...proof };

  const shown = isOwnResponse
    ? landing.html.onward && landing.resolve(landing.html.onward)
    : landing.status < 300 && landing.url;
  const next = shown ? barePath(shown.pathname) + shown.search : undefined;
  return {
    kind: 'accepted',
    ...proof,
    cookies: [...browser.cookies.values()],
    landing: next && !holdsPassword(next) ? next : undefined,
  };
}

/** Whether a response of the app's is its signed-out page. */
export async function showsSignedOut(
  headers: HeaderList,
  body: Buffer,
  url: URL,
  { signedOutText }: AppLoginSettings,
  signature: FormSignature,
): Promise<boolean> {
  const { text } = readPageText(headers, body);
  if (signedOutText !== undefined && text.includes(signedOutText)) return true;
  if (!/type\s*=\s*["']?password/i.test(text)) return false;
  return findLoginForms(await readHtml(text)).some((form) => isSameForm(signatureOf(form, url), signature));
}
