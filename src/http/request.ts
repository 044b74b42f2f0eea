import { IncomingMessage } from 'node:http';

/**
 * Only a WebSocket counts as an upgrade. Any other offer, such as h2c, is served as a plain request: a tunnel would
 * let further requests past the pipeline.
 */
export class Request extends IncomingMessage {
  // Node assigns `upgrade` before a field's initialiser would run.
  declare offersUpgrade: boolean;

  get upgrade(): boolean {
    if (!this.offersUpgrade) return false;
    const { upgrade, 'content-length': length = '0', 'transfer-encoding': coding } = this.headers;
    const isBodiless = length === '0' && coding === undefined;
    return this.method === 'CONNECT' || (this.method === 'GET' && upgrade?.toLowerCase() === 'websocket' && isBodiless);
  }

  set upgrade(offered: boolean) {
    this.offersUpgrade = offered;
  }
}

export function isWebSocket(request: IncomingMessage): boolean {
  return (request as Request).upgrade;
}
