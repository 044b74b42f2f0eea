import t from 'tap';
import { fuzz, TARGETS } from './run.js';

for (const [name, target] of Object.entries(TARGETS)) {
  await t.test(name, async (t) => {
    const { accepted, examples, isLopsided } = await fuzz(target, 3000, 2);
    t.strictSame(examples, []);
    t.notOk(isLopsided, `some inputs are accepted (${accepted}), and some refused`);
  });
}
