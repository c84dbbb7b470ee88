// FUZZ_SEED gives other random choices. FUZZ_ALL=1 tries every input on every parameter, which takes minutes.
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { Agent, request } from 'node:http';
import { times } from '../support/times.js';
import { chooser, NASTY_ENCODED, NASTY_JSON, NASTY_TEXT } from './nasty.js';
import { BOOT_TIMEOUT, getJson, type Store, useSample } from './store.js';

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const ALL = Boolean(process.env.FUZZ_ALL);
const TIMEOUT = ALL ? 3_600_000 : 300_000;
const INPUTS_PER_PARAMETER = 12;
const RANDOM_REQUESTS = ALL ? 10_000 : 400;

interface Probe {
  method?: string;
  path: string;
  body?: string;
  headers?: Record<string, string>;
}

interface Operation {
  method: string;
  /** With `{name}` for each id. */
  template: string;
  /** With a real id for each. */
  path: string;
  keys: string[];
}

const BODIES = {
  artists: { name: '"x"' },
  albums: { title: '"x"', artist: '1' },
  tracks: { name: '"x"', milliseconds: '1000', unitPrice: '"0.99"', album: '1', genre: '1', mediaType: '1' },
  tickets: { subject: '"x"', priority: '"high"', dueAt: '"2024-01-01T10:00:00Z"', customer: '1', assignee: '1' },
  wishlists: { name: '"x"', shared: 'true' },
  wishes: { wishlist: '1', track: '1' },
  orders: {
    customer: '1',
    invoiceDate: '"2024-01-01"',
    billingCountry: '"x"',
    lines: '[{"track":1,"unitPrice":"0.99","quantity":1}]',
  },
};
const jsonOf = (fields: object) => `{${Object.entries(fields).map(([key, json]) => `"${key}":${json}`)}}`;
const fieldsFor = ({ path }: Operation) => BODIES[path.split('/')[1]];

describe(`the sample, given nasty input (seed ${SEED}), gives no 5xx`, () => {
  const sample = useSample();
  const agent = new Agent({ keepAlive: true });
  let store: Store;
  let operations: Operation[];
  let lists: Operation[];

  beforeAll(async () => {
    store = await sample.start();
    const { paths } = await getJson(`${store.origin}/docs-json`);
    operations = Object.entries<object>(paths).flatMap(([template, methods]) =>
      Object.entries(methods).map(([method, { parameters = [] }]) => ({
        method: method.toUpperCase(),
        template,
        path: template.replaceAll(/\{\w+\}/g, '1'),
        keys: parameters.filter((parameter) => parameter.in === 'query').map(({ name }) => name),
      })),
    );
    lists = operations.filter(({ method, template }) => method === 'GET' && !template.endsWith('}'));
  }, BOOT_TIMEOUT);
  afterAll(() => agent.destroy());

  /** Unlike `fetch`, this sends a path exactly as it is given. */
  function send({ method = 'GET', path, body, headers }: Probe) {
    const all = { 'x-customer-id': '1', ...(body !== undefined && { 'content-type': 'application/json' }), ...headers };
    return new Promise<number>((resolve, reject) => {
      request(store.origin, { method, path, agent, headers: all }, (response) => {
        response.on('error', reject).on('end', () => resolve(response.statusCode));
        response.resume();
      })
        .on('error', reject)
        .end(body);
    });
  }

  /** Some probes must be served and some refused, or else they never reached the code that they are meant for. */
  async function expectNo5xx(probes: Probe[]) {
    const failures: string[] = [];
    const classes = new Set<number>();
    const queue = probes.values();
    store.takeLog();
    const client = async () => {
      for (const probe of queue) {
        const status = await send(probe);
        classes.add(Math.floor(status / 100));
        if (status >= 500) failures.push(`${status} ${JSON.stringify(probe).slice(0, 300)}`);
      }
    };
    await Promise.all([client(), client(), client(), client()]);
    const causes = [...new Set(store.takeLog().match(/\w*Error: .{0,200}/g))];
    expect({ failures: failures.slice(0, 25), causes: causes.slice(0, 25) }).toEqual({ failures: [], causes: [] });
    expect([...classes].sort()).toEqual([2, 4]);
  }

  function scenario(title: string, make: (random: ReturnType<typeof chooser>) => Probe[] | Promise<Probe[]>) {
    it(title, async () => expectNo5xx(await make(chooser(SEED))), TIMEOUT);
  }

  const valueFor = (key: string, value: string, other = value) =>
    /__(range|in)$/.test(key) ? `${value},${other}` : value;

  scenario('in each query parameter', ({ pick }) =>
    operations.flatMap((operation) => {
      const { method, path, keys } = operation;
      const count = lists.includes(operation) ? INPUTS_PER_PARAMETER : 2;
      const body = method.startsWith('P') ? jsonOf(fieldsFor(operation)) : undefined;
      return keys.flatMap((key) =>
        (ALL ? NASTY_ENCODED : times(count, () => pick(NASTY_ENCODED))).map((value) => ({
          method,
          path: `${path}?${key}=${valueFor(key, value).slice(0, 14_000)}`,
          body,
        })),
      );
    }),
  );

  scenario('for every input, in one parameter of each kind', () =>
    [
      '/tracks?name__icontains',
      '/tracks?name__in',
      '/tracks?milliseconds__gt',
      '/tracks?unitPrice',
      '/tracks?page',
      '/artists?search',
      '/artists?albumCount__lt',
      '/albums?offset',
      '/invoices?invoiceDate__lte',
      '/invoices?invoiceDate__date',
      '/invoices?invoiceDate__year',
      '/invoices?invoiceDate__week',
      '/employees?birthDate__gt',
    ].flatMap((start) => NASTY_ENCODED.map((value) => ({ path: `${start}=${value}` }))),
  );

  scenario('in several parameters at once, however their keys are spelt', ({ pick, below }) =>
    times(RANDOM_REQUESTS, () => {
      const { path, keys } = pick(lists);
      const value = () => (below(2) ? pick(['1', '2', 'a', 'true', '-id', '2024-01-01']) : pick(NASTY_ENCODED));
      const pairs = times(1 + below(3), () => {
        const key = pick(keys);
        const suffix = below(3) ? '' : pick(['[]', '[0]', '[99999999999]', '[a]', '[', '__', '__in', '%00', '%']);
        return `${below(10) ? key + suffix : value()}=${valueFor(key, value(), value())}`;
      });
      return { path: `${path}?${pairs.join('&').slice(0, 14_000)}` };
    }),
  );

  scenario('in a where expression', ({ pick, below }) => {
    const { keys } = lists.find(({ path }) => path === '/tracks');
    const short = NASTY_TEXT.filter((text) => text.length < 100);
    const value = () => pick(['1', JSON.stringify(pick(short)), pick(short)]);
    const expression = (depth: number): string => {
      const key = pick(keys);
      if (depth === 0) return `${key}=${valueFor(key, value(), value())}`;
      return `${pick(['', 'not '])}(${expression(depth - 1)} ${pick(['and', 'or'])} ${expression(below(depth))})`;
    };
    return times(RANDOM_REQUESTS, () => ({ path: `/tracks?where=${encodeURIComponent(expression(below(3)))}` }));
  });

  scenario('in each place of an edited cursor', async ({ pick }) => {
    const probes: Probe[] = [];
    for (const ordering of ['id', '-composer', 'unitPrice', 'album__title,-milliseconds']) {
      const path = `/catalog?page_size=1&ordering=${ordering}`;
      const cursor = new URL((await getJson(store.origin + path)).next).searchParams.get('cursor');
      const parts = JSON.parse(Buffer.from(cursor, 'base64url').toString()).map((part) => JSON.stringify(part));
      const inputs = NASTY_JSON.filter((json) => json.length < 8000);
      for (let place = 0; place <= parts.length; place++) {
        // The values that a cursor compares start at its fourth place.
        for (const json of ALL || place === 3 ? inputs : times(INPUTS_PER_PARAMETER, () => pick(inputs))) {
          const edited = `[${parts.toSpliced(place, 1, json)}]`;
          probes.push({ path: `${path}&cursor=${Buffer.from(edited).toString('base64url')}` });
        }
      }
    }
    return probes;
  });

  scenario('in each field of a body, and in place of a body', ({ pick }) =>
    operations
      .filter(({ method }) => method.startsWith('P'))
      .flatMap((operation) => {
        const { method, path } = operation;
        const fields = fieldsFor(operation);
        const inputs = (every: boolean) => (ALL || every ? NASTY_JSON : times(20, () => pick(NASTY_JSON)));
        const bodies = [
          ...Object.keys(fields).flatMap((key) =>
            inputs(method === 'POST').map((json) => jsonOf({ ...fields, [key]: json })),
          ),
          ...inputs(false).map((json) => jsonOf({ ...fields, [pick(['id', '__proto__', 'constructor'])]: json })),
          ...inputs(false),
          ...[undefined, '', '{', '{"name":', '\0'],
        ];
        const types = ['text/plain', 'application/x-www-form-urlencoded', 'application/json; charset=nope', ';'];
        return [
          ...bodies.map((body) => ({ method, path, body })),
          ...types.map((type) => ({ method, path, body: 'name[a]=%&title=%00', headers: { 'content-type': type } })),
        ];
      }),
  );

  scenario('in each id of a path', ({ pick }) =>
    operations.flatMap((operation) => {
      const { method, template } = operation;
      const body = method.startsWith('P') ? jsonOf(fieldsFor(operation)) : undefined;
      const every =
        ALL || (method === 'GET' && ['/tracks/{id}', '/customers/{customerId}/invoices'].includes(template));
      return (template.match(/\{\w+\}/g) ?? []).flatMap((id) =>
        (every ? NASTY_ENCODED : times(20, () => pick(NASTY_ENCODED))).map((value) => ({
          method,
          path: template.replace(id, () => value).replaceAll(/\{\w+\}/g, '1'),
          body,
        })),
      );
    }),
  );

  scenario('in the headers that it reads', () =>
    NASTY_TEXT.filter((text) => /^[ -~]{1,500}$/.test(text)).flatMap((text) => [
      { path: '/my/invoices', headers: { 'x-customer-id': text } },
      { path: '/customers?page_size=1', headers: { host: text } },
    ]),
  );
});
