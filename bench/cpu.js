import { readdirSync, readFileSync } from 'node:fs';

const TICKS_PER_SECOND = 100; // USER_HZ, the unit of /proc/PID/stat

/** Two of the cores that this process may use: one for the proxy, one for wrk and the app. */
export function chooseCores() {
  const list = /^Cpus_allowed_list:\s*(.*)$/m.exec(readFileSync('/proc/self/status', 'utf8'))[1];
  const cores = list.split(/[,-]/).map(Number);
  if (cores.length < 2) throw new Error('the benchmark needs two cores, and this process may use only one');
  return { proxy: cores[0], load: cores.at(-1) };
}

/** User and system time so far, of a process with all its threads and descendants. */
export function cpuSeconds(pid) {
  const processes = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap(readProcess);
  const sum = (list) => list.reduce((total, one) => total + one.ticks + sum(childrenOf(one)), 0);
  const childrenOf = (parent) => processes.filter((one) => one.parent === parent.pid);
  return sum(processes.filter((one) => one.pid === pid)) / TICKS_PER_SECOND;
}

function readProcess(pid) {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    // After the name, which may hold spaces, come the state, the parent and, ten fields on, utime and stime.
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return [{ pid: Number(pid), parent: Number(fields[1]), ticks: Number(fields[11]) + Number(fields[12]) }];
  } catch {
    return []; // It ended after the listing.
  }
}
