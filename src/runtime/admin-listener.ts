import type { Report } from '../admin/monitor.js';
import { endTGT } from '../server/single-logout.js';
import type { Core } from './core.js';
import { createListener } from './listener.js';

export interface AdminListener {
  readonly port: number;
  close(): Promise<void>;
}

export interface AdminSources {
  reports: () => Promise<Report[]>;
  configProblems: () => readonly string[];
}

export async function startAdmin({ current, pools }: Core, sources: AdminSources): Promise<AdminListener | undefined> {
  const { config, store, sessions, journal, now } = current().gateway;
  if (!config.settings.admin) return undefined;
  const { createAdminApp } = await import('../admin/app.js');
  const app = await createAdminApp({
    ...sources,
    store,
    pools,
    now,
    log: journal.log,
    config: () => current().gateway.config,
    endSession: (key) => sessions.end(key),
    async endSignOn(key) {
      const { server } = current();
      await server?.backlog.run(key, () => endTGT(server, key));
    },
  });
  const listener = createListener((request, response) => app.routing(request, response));
  const port = await listener.listen(config.settings.admin.listen);
  return { port, close: () => listener.drain(0).then(() => app.close()) };
}
