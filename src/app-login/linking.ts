// The page on which a person links their account at an app, and what it posts.
import { createHmac } from 'node:crypto';
import { readFields } from '../http/body.js';
import { Failure } from '../http/failure.js';
import { comesFrom } from '../http/request-kinds.js';
import type { SiteRequest } from '../http/request.js';
import { page, withExtras, type Response } from '../http/response.js';
import { escapeBytes } from '../http/urls.js';
import { foldName } from '../matching/names.js';
import { linkPage, type LinkAlert } from '../pages/link-account.js';
import { UnsentFailure } from '../proxy/app-failure.js';
import { keyOf, sameSecret } from '../store/secrets.js';
import { suggestedName } from './app-name.js';
import { attemptAlone, visitorOf } from './attempts.js';
import { tryBasic } from './basic-session.js';
import { isPageRequest, pageBehind, type AppCaller, type AppLoginContext, type AppUser } from './context.js';
import { conclude } from './form-session.js';
import type { FormResult } from './forms/form-login.js';
import type { Credentials } from './forms/login-form.js';
import { linkAccount } from './linked-accounts.js';
import { UNCERTAIN_ADVICE } from './refusals.js';
import { leaveToPerson, signedIn, type Outcome } from './sign-in.js';

export interface Question {
  readonly username: string;
  /** Some forms take only a password. */
  readonly hasName: boolean;
  readonly alert?: LinkAlert | undefined;
}

const MAX_FORM_BYTES = 16 * 1024;
const MAX_TYPED_LENGTH = 1024;
const MAX_GUESSES = 5;
const GUESSES_MS = 15 * 60_000;
const STATUS: Record<LinkAlert, number> = { changed: 200, missing: 400, wrong: 401, throttled: 429 };

export function askForLink(user: AppCaller, question: Question): Response {
  const { request, route, session } = user;
  const target = escapeBytes(pageBehind(user));
  if (!session) {
    const loginUrl = `${route.site.origin}${escapeBytes(request.path)}`;
    throw new Failure('token_needs_link', "the token's owner has not linked an account at the app", { loginUrl });
  }
  if (!isPageRequest(request)) {
    throw new Failure('app_link_required', 'the user has not linked an account at the app', {
      loginUrl: route.site.origin + target,
    });
  }
  const form = {
    ...question,
    app: route.name,
    user: session.user,
    action: `/_sso/link?to=${encodeURIComponent(target)}`,
    proof: proofOf({ session, route }),
  };
  // Only this site may frame it, even where others may frame the app.
  return {
    ...page(question.alert ? STATUS[question.alert] : 200, (language) => linkPage(form, language)),
    framedBy: "'self'",
  };
}

function proofOf({ session, route }: Pick<AppUser, 'session' | 'route'>): string {
  return createHmac('sha256', session.secret).update(`link ${route.from}`).digest('base64url');
}

/** `posted` is the form's own request, and `user.request` the one for the page that it returns to. */
export async function acceptLink(context: AppLoginContext, user: AppUser, posted: SiteRequest): Promise<Response> {
  const form = await readFields(posted.raw, MAX_FORM_BYTES);
  if (comesFrom(posted, posted.site.origin) === false || !sameSecret(form.get('proof') ?? '', proofOf(user))) {
    const loginUrl = posted.site.origin + escapeBytes(user.request.target);
    throw new Failure('form_gone', 'the linking form is from another site, or from an earlier session', { loginUrl });
  }
  const credentials = {
    username: form.get('username')?.trim() ?? suggestedName(user),
    password: form.get('password') ?? '',
  };
  const ask = (alert: LinkAlert): Response =>
    askForLink(user, {
      username: credentials.username.slice(0, MAX_TYPED_LENGTH),
      hasName: form.has('username'),
      alert,
    });
  const isTyped = (text: string): boolean => text !== '' && text.length <= MAX_TYPED_LENGTH && !/\p{Cc}/u.test(text);
  if (!isTyped(credentials.password) || (form.has('username') && !isTyped(credentials.username))) return ask('missing');

  // A guess is counted before it is made. A right one is given back, but does not clear the wrong ones.
  const count = (amount: number): Promise<number> =>
    context.store.count(
      'rate',
      `app-guesses:${keyOf(`${foldName(user.session.user)} ${user.route.from}`)}`,
      GUESSES_MS,
      { amount },
    );
  if ((await count(1)) > MAX_GUESSES) {
    await count(-1);
    posted.log.record('warn', {
      event: 'link_throttled',
      reason: `${MAX_GUESSES} wrong passwords for the app within 15 minutes. The user can try again in 15 minutes`,
    });
    return withExtras(ask('throttled'), { headers: { 'retry-after': GUESSES_MS / 1000 } });
  }
  let result: Tried | undefined;
  try {
    while (!result)
      result = await attemptAlone(context, user, () =>
        (user.route.asksBasic ? tryBasic : tryForm)(context, user, credentials),
      );
  } catch (error) {
    if (error instanceof UnsentFailure) await count(-1);
    throw error;
  }
  if (result.kind === 'refused') {
    const reason = `the app did not accept the account: ${result.by}${result.isCertain ? '' : `. ${UNCERTAIN_ADVICE}`}`;
    posted.log.record('info', { event: 'link_refused', reason });
    return ask('wrong');
  }
  await count(-1);
  return conclude(context, user, result, user.request.target, 303);
}

export type Tried = Outcome | Extract<FormResult, { kind: 'refused' }>;

async function tryForm(context: AppLoginContext, user: AppUser, credentials: Credentials): Promise<Tried> {
  const { openLogin, submitLogin } = await import('./forms/form-login.js');
  const settings = user.route.appLogin!;
  const login = await openLogin(visitorOf(context, user), settings);
  if ('obstacle' in login) return leaveToPerson(context, user, login);
  const result = await submitLogin(login, settings, credentials, user.request.target);
  if (result.kind === 'refused') return result;
  await linkAccount(context, user, credentials);
  return signedIn(context, user, login, result);
}
