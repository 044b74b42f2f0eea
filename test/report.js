// Runs tap on the files given, or on all. Prints a line for each file, failures in full, what was skipped, and totals.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';

const tap = spawn('npx', ['tap', '--reporter=tap', ...process.argv.slice(2)], {
  stdio: ['ignore', 'pipe', 'inherit'],
  shell: process.platform === 'win32',
});
const closed = once(tap, 'close');
const skipped = [];
let totals = '';
let file = '';
let details = [];
let failing = false;

for await (const line of createInterface({ input: tap.stdout })) {
  const skip = /^( *)ok \d+ - (.*) # SKIP ?(.*)$/.exec(line);
  if (skip) skipped.push(`${file}${skip[1] ? ` > ${skip[2]}` : ''}: ${skip[3]}`);

  if (line.startsWith('# Subtest: ')) {
    file = line.slice('# Subtest: '.length);
    details = [];
    failing = false;
  } else if (/^(not ok|ok|Bail out!)/.test(line)) {
    failing = !line.startsWith('ok');
    console.log([...(failing ? details : []), line].join('\n'));
  } else if (line.startsWith('# { total:')) {
    totals = line;
  } else if (failing && line.startsWith(' ')) {
    console.log(line);
  } else if (!/^ *(ok \d|1\.\.\d|$)/.test(line)) {
    details.push(line);
  }
}

const [code] = await closed;
const count = (name) => Number(new RegExp(`${name}: (\\d+)`).exec(totals)?.[1] ?? 0);
const maySkip = !process.env.CI && !process.env.TICKETGATE_FULL_TEST;
// A run that broke down, or tested nothing, has failed even if no assertion did.
const brokeDown = code !== 0 || count('pass') === 0;
const failed = Math.max(count('fail'), Number(brokeDown)) + (maySkip ? 0 : skipped.length);

if (skipped.length > 0)
  console.log(`\nSkipped${maySkip ? '' : ', which fails a full run'}:\n  ${skipped.join('\n  ')}`);
console.log(`\n${count('pass')} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
