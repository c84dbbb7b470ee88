// The second process. For each message it keeps connections busy for a time, and then waits for the last replies, so
// that none of its work spills into the next contender's turn.
import { Agent, get } from 'node:http';

function request(url, agent) {
  return new Promise((resolve, reject) => {
    get(url, { agent, signal: AbortSignal.timeout(60_000) }, (response) => {
      if (response.statusCode !== 200) reject(new Error(`GET ${url} gave ${response.statusCode}`));
      response.on('end', resolve).on('error', reject).resume();
    }).on('error', reject);
  });
}

process.on('message', async ({ urls, connections, milliseconds }) => {
  const agent = new Agent({ keepAlive: true, maxSockets: connections });
  const latencies = [];
  const began = performance.now();
  let turn = 0;
  const connection = async () => {
    while (performance.now() - began < milliseconds) {
      const start = performance.now();
      await request(urls[turn++ % urls.length], agent);
      latencies.push(performance.now() - start);
    }
  };
  await Promise.all(Array.from({ length: connections }, connection));
  process.send({ latencies, elapsed: performance.now() - began });
  agent.destroy();
});
