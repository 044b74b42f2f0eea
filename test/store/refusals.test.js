// Refusals that ioredis would hide, or die of.
import t from 'tap';
import { createLogger } from '../../dist/log/logger.js';
import { createRedisStore } from '../../dist/store/redis.js';
import { missing } from '../peers/index.js';
import { startCluster, startRedis } from '../peers/redis.js';

const skip = missing('redis');

async function open(t, { servers }, keys) {
  const nodes = servers.map(({ port }) => ({ host: '127.0.0.1', port }));
  const log = createLogger('error', { write() {} });
  const store = await createRedisStore({ nodes, db: 0, prefix: 'ticketgate:', ...keys }, Date.now, log);
  t.teardown(() => store.close());
  return store;
}

await t.test('a database that cannot be selected is not replaced by database 0', { skip }, async (t) => {
  const redis = await startRedis(t);
  const store = await open(t, redis, { kind: 'single', db: 99 });
  await t.rejects(store.set('session', 'a', '1', 60_000), /DB index is out of range.*session\.redis\.db/);
  t.equal(await redis.call('dbsize'), 0);
});

await t.test('a slot that is being moved, with and without the right to follow it', { skip }, async (t) => {
  const redis = await startCluster(t);
  const [from, to] = redis.servers;
  const allow = (right) => to.call('acl', 'setuser', 'gateway', right);
  const store = await open(t, redis, { kind: 'cluster', username: 'gateway', password: 'hunter2' });
  const slot = await from.call('cluster', 'keyslot', '{b}');
  await to.call('cluster', 'setslot', slot, 'importing', await from.call('cluster', 'myid'));
  await from.call('cluster', 'setslot', slot, 'migrating', await to.call('cluster', 'myid'));

  await allow('-asking');
  await t.rejects(store.set('session', '{b}', '1', 60_000), /\+asking/);
  await allow('+asking');
  await store.set('session', '{b}', '1', 60_000);
  t.equal(await store.get('session', '{b}'), '1');
});
