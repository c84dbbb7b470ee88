import { parseCsv } from '../support/exports.js';
import { beforeAll, describe, expect, it } from '@jest/globals';
import { BOOT_TIMEOUT, getJson, type Store, useSample } from './store.js';

describe('the sample with no database or catalogue named', () => {
  const sample = useSample();
  let store: Store;
  beforeAll(async () => {
    store = await sample.start({});
  }, BOOT_TIMEOUT);

  const isRefusal = (url: string) => url.endsWith('/customers?firstName=Ana');
  const isExport = (url: string) => url.endsWith('format=csv');
  const isDocs = (url: string) => url.endsWith('/docs');

  it('listens on loopback, and logs nothing but its greeting', () => {
    expect(store.origin).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    expect(store.takeLog()).toMatch(/^The store is open\. Try:\n(?: {2}http\S+(?: \(.+\))?\n)+$/);
  });

  it('prints the explorer first, and leads there from its root', async () => {
    expect(store.printed[0]).toBe(`${store.origin}/explorer`);
    const response = await fetch(store.origin);
    expect(response.url).toBe(store.printed[0]);
    expect(await response.text()).toContain('<title>Music store</title>');
    const script = await fetch(`${store.origin}/explorer/explorer.js`);
    expect([script.status, script.headers.get('content-type')]).toEqual([200, 'text/javascript; charset=utf-8']);
  });

  it('has rows to show at each list that it prints', async () => {
    const lists = store.printed.slice(1).filter((url) => !isRefusal(url) && !isDocs(url) && !isExport(url));
    expect(lists.length).toBeGreaterThan(3);
    for (const url of lists) {
      const [page, whole] = await Promise.all([getJson(url), getJson(url.split('?')[0])]);
      expect({ url, some: page.results.length > 0, narrowed: page.count !== whole.count }).toEqual({
        url,
        some: true,
        narrowed: url.includes('?'),
      });
    }
  });

  it('charts each album with its three longest tracks', async () => {
    const { results } = await getJson(`${store.origin}/charts/albums`);
    expect(results.some(({ tracks }) => tracks.length === 3)).toBe(true);
    const file = await (await fetch(`${store.origin}/tracks?ordering=-milliseconds&format=ndjson`)).text();
    const all = file
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const lengths = (tracks) => tracks.map(({ milliseconds }) => milliseconds);
    for (const { id, tracks } of results) {
      expect(lengths(tracks)).toEqual(lengths(all.filter(({ album }) => album?.id === id).slice(0, 3)));
    }
  });

  it('exports every row of the list at the URL that shows an export', async () => {
    const url = store.printed.find(isExport);
    const [, ...lines] = parseCsv(await (await fetch(url)).text());
    const { count, results } = await getJson(url.replace('format=csv', ''));
    expect([lines.length, lines[0][1]]).toEqual([count, results[0].name]);
  });

  it('names the missing half of a pair of filters at the URL that shows a refusal', async () => {
    const response = await fetch(store.printed.find(isRefusal));
    expect(await response.json()).toMatchObject({ statusCode: 400, errors: { lastName: [expect.any(String)] } });
  });

  it('saves an invoice with its lines, and adds them up', async () => {
    const send = async (method: string, path: string, body?: object): Promise<any> => {
      const headers = { 'content-type': 'application/json' };
      return (await fetch(store.origin + path, { method, headers, body: JSON.stringify(body) })).json();
    };
    const lines = [
      { track: 1, unitPrice: '0.99', quantity: 2 },
      { track: 2, unitPrice: '1.10', quantity: 1 },
    ];
    const order = await send('POST', '/orders', { customer: 1, invoiceDate: '2025-03-01T10:00:00Z', lines });
    expect(order).toMatchObject({ total: '3.08', lines });
    const changed = await send('PUT', `/orders/${order.id}`, { ...order, lines: [{ ...order.lines[1], quantity: 3 }] });
    expect(changed).toMatchObject({ total: '3.30', lines: [{ id: order.lines[1].id, quantity: 3 }] });
    expect((await fetch(`${store.origin}/orders/${order.id}`, { method: 'DELETE' })).status).toBe(204);
  });

  it('serves Swagger UI at the URL that it prints for it', async () => {
    const response = await fetch(store.printed.find(isDocs));
    expect(response.status).toBe(200);
    expect(await response.text()).toContain('swagger-ui');
  });
});
