import { hashSync } from 'bcryptjs';
import { freePort } from '../peers/index.js';
import { SITE, startGateway } from './gateway.js';
import { startApp } from './http.js';

// The cheapest hash that a users file takes.
const password = hashSync('secret', 4);

export const USERS = {
  alice: { password, attributes: { mail: 'alice@example.org', memberOf: ['staff', 'admins'] } },
  bob: { password, attributes: { memberOf: 'staff' } },
  张三: { password, attributes: { memberOf: '研发部' } },
};

/**
 * A gateway with its built-in server at `url`, and one route from SITE to an echoing app.
 * `server` adds to that section; `routes` is a list, or a function of the app; other keys go into the config.
 */
export async function builtInScene(t, { server, routes, files, users = USERS, handle, ...keys } = {}) {
  const [port, app] = await Promise.all([freePort(), startApp(t, handle)]);
  const config = {
    listen: `127.0.0.1:${port}`,
    server: { url: `http://127.0.0.1:${port}/cas`, users: 'users.yaml', ...server },
    routes: (typeof routes === 'function' ? routes(app) : routes) ?? [{ from: SITE, to: app.url }],
    ...keys,
  };
  const gateway = await startGateway(t, config, { files: { 'users.yaml': users, ...files } });
  return { gateway, app, url: config.server.url, browser: gateway.browser() };
}
