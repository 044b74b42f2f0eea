// npm run fuzz -- [--count N] [--seed N] [TARGET...]
import { parseArgs } from 'node:util';
import { fuzz, TARGETS } from './run.js';

const { values, positionals } = parseArgs({
  options: { count: { type: 'string', default: '1000000' }, seed: { type: 'string', default: '1' } },
  allowPositionals: true,
});
const [count, seed] = [Number(values.count), Number(values.seed)];
const names = positionals.length > 0 ? positionals : Object.keys(TARGETS);
if (![count, seed].every((n) => Number.isInteger(n) && n > 0) || !names.every((name) => Object.hasOwn(TARGETS, name))) {
  console.error(`--count and --seed take a whole number above 0. The targets are ${Object.keys(TARGETS).join(', ')}.`);
  process.exit(2);
}

// Most of a refusal's time goes into its stack.
Error.stackTraceLimit = 2;
for (const name of names) {
  const started = Date.now();
  const { accepted, faults, examples, isLopsided } = await fuzz(TARGETS[name], count, seed);
  const seconds = Math.round((Date.now() - started) / 1000);
  console.log(`${name}: ${count} inputs, ${accepted} accepted, ${faults} faults, ${seconds} s`);
  for (const example of examples) console.log(example);
  if (isLopsided) console.log('Nearly all inputs fare alike. Mend the generator.');
  if (faults > 0 || isLopsided) process.exitCode = 1;
}
