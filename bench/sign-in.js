import { request } from 'undici';

const AT_ONCE = 16;
const MAX_REDIRECTS = 8;

/** Signs each user in at `url`, as a browser would. Resolves to `{ user, cookie }` for each. */
export async function signInAll(url, users) {
  const sessions = [];
  const queue = users.values();
  async function work() {
    for (const user of queue) sessions.push({ user, cookie: await signIn(new URL(url), user) });
  }
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return sessions;
}

async function signIn(page, user) {
  const jar = new Map();
  let url = page;
  for (let step = 0; step <= MAX_REDIRECTS; step++) {
    const cookie = cookiesFor(jar, url);
    const answer = await request(url, {
      headers: { accept: 'text/html', 'x-sender': user, ...(cookie && { cookie }) },
    });
    const body = await answer.body.text();
    for (const header of [answer.headers['set-cookie'] ?? []].flat()) keepCookie(jar, header);
    if (answer.statusCode === 200 && url.href === page.href) return cookiesFor(jar, page);
    if (!answer.headers.location) {
      throw new Error(`${user}'s login ended with ${answer.statusCode} at ${url.pathname}: ${body.slice(0, 2000)}`);
    }
    url = new URL(answer.headers.location, url);
  }
  throw new Error(`${user}'s login was still redirecting after ${MAX_REDIRECTS} steps`);
}

function keepCookie(jar, header) {
  const [, name, value] = /^([^=]*)=([^;]*)/.exec(header);
  if (value === '' || /;\s*max-age=0/i.test(header)) jar.delete(name);
  else jar.set(name, { pair: `${name}=${value}`, path: /;\s*path=([^;]*)/i.exec(header)?.[1] ?? '/' });
}

function cookiesFor(jar, url) {
  const cookies = [...jar.values()].filter(({ path }) => url.pathname.startsWith(path));
  return cookies.map(({ pair }) => pair).join('; ');
}
