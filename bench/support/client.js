import { Agent, request } from 'node:http';

/** One kept-alive connection to `origin`. `send` takes JSON text, gives the reply's text, and rejects unless it is 2xx. */
export function connectTo(origin) {
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  const send = (method, path, body) =>
    new Promise((resolve, reject) => {
      const headers = body === undefined ? {} : { 'content-type': 'application/json' };
      request(origin + path, { method, headers, agent, timeout: 60_000 }, (response) => {
        const status = response.statusCode;
        let text = '';
        response
          .setEncoding('utf8')
          .on('data', (chunk) => (text += chunk))
          .on('error', reject);
        response.on('end', () => {
          if (status >= 200 && status < 300) resolve(text);
          else reject(new Error(`${method} ${path} gave ${status}: ${text}`));
        });
      })
        .on('timeout', () => reject(new Error(`${method} ${path} gave no reply.`)))
        .on('error', reject)
        .end(body);
    });
  return { send, close: () => agent.destroy() };
}
