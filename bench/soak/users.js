// Users sign in and out, and their old cookies go on being tried.
import { randomInt } from 'node:crypto';
import { sendLogoutMessage, visit } from '../../test/store/nodes.js';
import { Browser } from '../../test/support/browser.js';
import { SITE } from '../../test/support/gateway.js';

const KEPT_ENDED = 400;

const anyOf = (list) => list[randomInt(list.length)];

export class Users {
  signedIn = [];
  signedOut = [];
  #count = 0;

  constructor(site, tally) {
    Object.assign(this, { site, tally });
  }

  /** As a balancer would choose. */
  anyNode() {
    return anyOf(this.site.nodes.filter(({ life }) => life));
  }

  /** One in twenty has ended; half of those only just. */
  anySession() {
    if (this.signedOut.length === 0 || randomInt(20) > 0) return anyOf(this.signedIn);
    return anyOf(randomInt(2) ? this.signedOut : this.signedOut.slice(-10));
  }

  async signIn() {
    const name = `user${++this.#count}`;
    const browser = new Browser(this.anyNode().port);
    const begun = await browser.send(`${SITE}/page`);
    if (!begun.location) return this.tally.count(`logins that got ${begun.status}`);
    const { location } = await browser.send(`${begun.location}&as=${name}`);
    const { status } = await Object.assign(browser, { port: this.anyNode().port }).send(location);
    if (status !== 302) return this.tally.count(`logins that got ${status}`);
    const ticket = new URL(location).searchParams.get('ticket');
    this.signedIn.push({ name, ticket, cookie: browser.cookieHeader(SITE) });
    this.tally.count('logins');
  }

  /** By the user's own click, or by a message from CAS. Only a logout that was confirmed is held to the bound. */
  async signOut() {
    const [session] = this.signedIn.splice(randomInt(this.signedIn.length), 1);
    session.isLeaving = true;
    const node = this.anyNode();
    const status = await (randomInt(2) ? visit(node, session, '/_sso/logout') : sendLogoutMessage(node, session));
    if (status >= 400) return this.tally.count(`logouts that got ${status}`);
    session.endedAt = performance.now();
    if (this.signedOut.push(session) > KEPT_ENDED) this.signedOut.shift();
    this.tally.count('logouts');
  }
}
