import { once } from 'node:events';
import t from 'tap';
import WebSocket, { WebSocketServer } from 'ws';
import { missing } from '../peers/index.js';
import { startRedis } from '../peers/redis.js';
import { HOST, scene } from '../support/gateway.js';

await t.test('a WebSocket closes when its session ends on another node', { skip: missing('redis') }, async (t) => {
  const redis = await startRedis(t);
  const session = { redis: redis.setting };
  const [a, b] = [await scene(t, { session }), await scene(t, { session })];
  new WebSocketServer({ server: b.app.server });
  const endings = {
    'by a logout': (send) => send('/_sso/logout'),
    'without a notice': () => redis.call('flushall'),
  };
  for (const [name, end] of Object.entries(endings)) {
    const send = await a.signIn();
    const socket = new WebSocket(`ws://127.0.0.1:${b.gateway.port}/`, { headers: { Host: HOST, Cookie: send.cookie } });
    await once(socket, 'open');
    await t.resolves(Promise.all([once(socket, 'close', { signal: AbortSignal.timeout(5000) }), end(send)]), name);
  }
});
