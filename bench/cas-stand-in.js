import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';

/** Just enough CAS to make many sessions quickly. It asks no password: the user is whoever X-Sender names. */
export async function startCasStandIn() {
  const tickets = new Map();

  function login(query, request, response) {
    const service = query.get('service') ?? '';
    const ticket = `ST-${randomBytes(16).toString('hex')}`;
    tickets.set(ticket, { service, user: request.headers['x-sender'] });
    response.writeHead(302, { location: `${service}${service.includes('?') ? '&' : '?'}ticket=${ticket}` }).end();
  }

  function validate(query, response, withAttributes) {
    const issued = tickets.get(query.get('ticket'));
    tickets.delete(query.get('ticket'));
    const result = issued?.service === query.get('service') ? success(issued.user, withAttributes) : FAILURE;
    response.writeHead(200, { 'content-type': 'application/xml; charset=utf-8' });
    response.end(`<cas:serviceResponse xmlns:cas="http://www.yale.edu/tp/cas">${result}</cas:serviceResponse>`);
  }

  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://127.0.0.1');
    if (pathname === '/cas/login') login(searchParams, request, response);
    else if (pathname === '/cas/serviceValidate') validate(searchParams, response, false);
    else if (pathname === '/cas/p3/serviceValidate') validate(searchParams, response, true);
    else response.writeHead(404).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}/cas`,
    stop: () => server.close().closeAllConnections(),
  };
}

const FAILURE = '<cas:authenticationFailure code="INVALID_TICKET">Unknown ticket</cas:authenticationFailure>';

function success(user, withAttributes) {
  const attributes = `<cas:attributes>
    <cas:mail>${user}@example.org</cas:mail>
    <cas:displayName>Sample ${user}</cas:displayName>
    <cas:memberOf>staff</cas:memberOf>
    <cas:department>Research and Development</cas:department>
    <cas:employeeNumber>E-${user}</cas:employeeNumber>
  </cas:attributes>`;
  return `<cas:authenticationSuccess><cas:user>${user}</cas:user>${withAttributes ? attributes : ''}</cas:authenticationSuccess>`;
}
