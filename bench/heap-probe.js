// Loaded into a gateway with --import. On SIGUSR2 it collects garbage, and prints the bytes that are still in use.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

process.on('SIGUSR2', () => {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  const { heapUsed, external } = process.memoryUsage();
  console.log(`live-bytes ${heapUsed + external}`);
});
