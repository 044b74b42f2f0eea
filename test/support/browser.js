// As much of a browser as sign-on needs: cookies, redirects and forms. It keeps targets byte for byte.
import { request } from './http.js';

const ENTITIES = { amp: '&', lt: '<', gt: '>', quot: '"' };

export class Browser {
  cookies = [];
  history = [];

  /** Names reach `port`, as if DNS and a balancer were set up; 127.0.0.1 is reached at its own port. */
  constructor(port, { keepsCookies = true, headers = {}, localAddress } = {}) {
    Object.assign(this, { port, keepsCookies, headers, localAddress });
  }

  cookieHeader(url) {
    const { hostname, pathname } = new URL(url);
    return this.cookies
      .filter(({ host, domain }) => (domain ? `.${hostname}`.endsWith(`.${domain}`) : hostname === host))
      .filter(({ path }) => `${pathname}/`.startsWith(path.replace(/\/?$/, '/')))
      .map(({ name, value }) => `${name}=${value}`)
      .join('; ');
  }

  cookie(part) {
    return this.cookies.find(({ name }) => name.includes(part));
  }

  /** One request. */
  async send(url, { headers, ...options } = {}) {
    const { host, hostname, port } = new URL(url);
    const cookie = this.cookieHeader(url);
    this.history.push(url);
    const answer = await request(hostname === '127.0.0.1' ? Number(port) : this.port, targetOf(url), {
      host,
      localAddress: this.localAddress,
      headers: { Accept: 'text/html', ...this.headers, ...(cookie && { Cookie: cookie }), ...headers },
      ...options,
    });
    if (this.keepsCookies) for (const line of answer.headers['set-cookie'] ?? []) this.#keep(line, hostname);
    const { location } = answer.headers;
    return {
      ...answer,
      url,
      location: location && (/^https?:/.test(location) ? location : new URL(location, url).href),
    };
  }

  /** Follows redirects; with `until`, stops before the first URL that holds that text. */
  async go(url, { until, ...options } = {}) {
    let answer = await this.send(url, options);
    for (let hops = 0; answer.location && !(until && answer.location.includes(until)); hops++) {
      if (hops === 20) throw new Error(`redirect loop at ${answer.location}`);
      answer = await this.send(answer.location);
    }
    return answer;
  }

  /** Submits the page's form, with its hidden fields. */
  submit(page, fields = {}, { headers, ...options } = {}) {
    const action = attribute(/<form[^>]*>/.exec(page.text)[0], 'action');
    const body = new URLSearchParams({ ...hiddenFields(page), ...fields }).toString();
    const sent = { 'Content-Type': 'application/x-www-form-urlencoded', Origin: new URL(page.url).origin, ...headers };
    return this.go(action ? new URL(action, page.url).href : page.url, {
      method: 'POST',
      headers: sent,
      body,
      ...options,
    });
  }

  /** Opens a page, and types the password when a form asks for it. */
  async signIn(url, username = 'alice', password = 'secret', options = {}) {
    const page = await this.go(url, options);
    return /type="password"/.test(page.text) ? this.submit(page, { username, password }, options) : page;
  }

  #keep(line, host) {
    const [pair, ...parts] = line.split(/; */);
    const read = (key) => parts.find((part) => part.toLowerCase().startsWith(`${key}=`))?.slice(key.length + 1);
    const [, name, value] = /^([^=]*)=(.*)$/.exec(pair);
    const cookie = { name, value, host, domain: read('domain')?.replace(/^\./, ''), path: read('path') ?? '/', line };
    const place = (each) => `${each.name} ${each.domain ?? each.host} ${each.path}`;
    this.cookies = this.cookies.filter((other) => place(other) !== place(cookie));
    if (read('max-age') !== '0' && !(Date.parse(read('expires')) < Date.now())) this.cookies.push(cookie);
  }
}

export function targetOf(url) {
  return url.replace(/^https?:\/\/[^/?]*/, '').replace(/#.*/, '') || '/';
}

export function hiddenFields(page) {
  const inputs = page.text.match(/<input[^>]*type="hidden"[^>]*>/g) ?? [];
  return Object.fromEntries(inputs.map((tag) => [attribute(tag, 'name'), attribute(tag, 'value') ?? '']));
}

export function attribute(tag, name) {
  return new RegExp(`\\s${name}="([^"]*)"`)
    .exec(tag)?.[1]
    .replace(
      /&(?:#(x?[\da-f]+)|(\w+));/gi,
      (_, code, word) => ENTITIES[word] ?? String.fromCharCode(Number(`0${code}`)),
    );
}
