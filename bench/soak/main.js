import { InvalidArgumentError, program } from 'commander';
import { missing } from '../../test/peers/index.js';
import { soak } from './soak.js';

const upTo = (limit) => (text) => {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= limit) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from 1 to ${limit}.`);
};

function print({ seconds, counts, latest, levels, violations }) {
  console.log(`\n${seconds} s on Node ${process.version}`);
  for (const name of Object.keys(counts).sort()) console.log(`${String(counts[name]).padStart(9)}  ${name}`);
  console.log(`latest entry after a logout: ${latest.usual} ms; around an outage of Redis: ${latest.aroundOutage} ms`);
  console.log(`latest entry with a revoked token: ${latest.token} ms`);
  for (const [name, thirds] of Object.entries(levels)) console.log(`${name}, by thirds: ${thirds.join(', ')}`);
  for (const [kind, { count, first }] of Object.entries(violations))
    console.log(`FAILED: ${kind} (${count}): ${first}`);
}

/** Names what has failed so far, so that nobody waits an hour for a run that is lost. */
function onFault(name, tally) {
  const failed = Object.keys(tally.violations).map((kind) => `; FAILED: ${kind}`);
  console.error(`${tally.of('good')} good responses${failed.join('')}; next: ${name}`);
}

async function run({ requests, seconds }) {
  const reason = missing('redis', 'pebble') || (process.platform !== 'linux' && 'needs Linux');
  if (reason) throw new Error(`it ${reason}`);
  const cleanups = [];
  try {
    const result = await soak(
      { teardown: (cleanup) => cleanups.unshift(cleanup) },
      { requests, limitSeconds: seconds, onFault },
    );
    print(result);
    if (Object.keys(result.violations).length > 0) process.exitCode = 1;
    else console.log('PASSED');
  } finally {
    for (const cleanup of cleanups) await cleanup();
  }
}

// Leaving through exit() stops the servers, which a signal's default action would not.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

await program
  .name('npm run soak --')
  .option('--requests <n>', 'good responses to wait for', upTo(20_000_000), 1_000_000)
  .option('--seconds <n>', 'when to give up; by default 120, and 1 for every 1,000 requests', upTo(86_400))
  .action(run)
  .parseAsync()
  .catch((error) => program.error(`The soak run failed: ${error.message}`));
