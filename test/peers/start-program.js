import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { isListening } from './ports.js';
import { findProgram } from './programs.js';

const KEPT_OUTPUT = 1024 * 1024;
const STOP_GRACE_MS = 10_000;

// A test that dies must not leave servers behind.
const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill()));

/**
 * Starts a program and waits until `port` accepts connections or, if `ready` is given, until its output matches that.
 * `env` adds to this process's environment. `cpu` pins the program to one core, on Linux.
 * Resolves to `{ url, port, pid, output(), stop(signal?) }`; `stop` resolves to the exit code once the program is gone.
 */
export async function startProgram(command, args, { port, ready, env, cwd, cpu, timeout = 90_000 }) {
  const line = [...(cpu === undefined ? [] : ['taskset', '-c', String(cpu)]), findProgram(command) ?? command, ...args];
  const child = spawn(line[0], line.slice(1), {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const { output, exited } = watch(child);

  async function stop(signal = 'SIGTERM') {
    child.kill(signal);
    const timer = setTimeout(() => child.kill('SIGKILL'), STOP_GRACE_MS);
    return exited.finally(() => clearTimeout(timer));
  }

  const deadline = Date.now() + timeout;
  while (!(ready ? ready.test(output()) : await isListening(port))) {
    if (!running.has(child) || Date.now() > deadline) {
      const problem = running.has(child) ? `was not ready within ${timeout} ms` : 'exited while starting';
      await stop();
      throw new Error(`${command} ${problem}:\n${output()}`);
    }
    await sleep(25);
  }
  return { url: `http://127.0.0.1:${port}`, port, pid: child.pid, output, stop };
}

function watch(child) {
  let output = '';
  const keep = (text) => {
    output += text;
    if (output.length > 2 * KEPT_OUTPUT) output = output.slice(-KEPT_OUTPUT);
  };
  child.stdout.setEncoding('utf8').on('data', keep);
  child.stderr.setEncoding('utf8').on('data', keep);
  child.on('error', (error) => keep(error.message));
  running.add(child);
  const exited = new Promise((resolve) => child.once('close', resolve)).finally(() => running.delete(child));
  return { output: () => output, exited };
}
