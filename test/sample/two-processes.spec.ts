import { beforeAll, describe, expect, it } from '@jest/globals';
import { DB } from '../support/database.js';
import { BOOT_TIMEOUT, getJson, type Store, useSample } from './store.js';

const MOST_PAGES = 100;
const [suite, note] =
  DB === 'sqlite' ? [describe.skip, ' (needs a server: set TEST_DB to postgres, mariadb or mysql)'] : [describe, ''];

suite(`two sample processes on one database${note}`, () => {
  const sample = useSample();
  const stores: Store[] = [];
  beforeAll(async () => {
    // The first fills the database.
    stores.push(await sample.start());
    stores.push(await sample.start());
  }, BOOT_TIMEOUT);

  const pathOf = (link: string | null) => link && link.slice(new URL(link).origin.length);
  const idsOf = (pages: any[]) => pages.flatMap(({ results }) => results.map(({ id }) => id));

  /** Follows links, and takes each to the process that did not make it. */
  async function walk(path: string, direction: 'next' | 'previous', first = 0) {
    const pages = [];
    while (path && pages.length < MOST_PAGES) {
      pages.push(await getJson(stores[(first + pages.length) % 2].origin + path));
      path = pathOf(pages.at(-1)[direction]);
    }
    expect(path).toBeNull();
    return pages;
  }

  it.each(['ordering=id', 'ordering=-composer', 'ordering=unitPrice,-name', 'ordering=album__title&search=river'])(
    "follow each other's cursors forward and back with %s",
    async (ordering) => {
      const query = `${ordering}&genre__in=1,2,3`;
      const expected = idsOf(await walk(`/tracks?${query}&page_size=100`, 'next'));
      const forward = await walk(
        `/catalog?${query}&page_size=${Math.min(100, Math.ceil(expected.length / 9))}`,
        'next',
      );
      expect(forward.length).toBeGreaterThan(3);
      expect(idsOf(forward)).toEqual(expected);

      const last = forward.at(-1);
      const back = await walk(pathOf(last.previous), 'previous', forward.length);
      expect(idsOf([...back.reverse(), last])).toEqual(expected);
    },
  );

  it("see each other's writes at once", async () => {
    const [one, other] = stores.map(({ origin }) => `${origin}/artists`);
    const write = (method: string, url: string, name?: string) =>
      fetch(url, { method, headers: { 'content-type': 'application/json' }, body: JSON.stringify({ name }) });
    const named = async (url: string) => (await getJson(`${url}?name__icontains=zzyzx`)).results.map((row) => row.name);

    expect(await named(other)).toEqual([]);
    const { id } = (await (await write('POST', one, 'Zzyzx')).json()) as any;
    expect(await named(other)).toEqual(['Zzyzx']);
    await write('PATCH', `${other}/${id}`, 'Zzyzx Road');
    expect(await named(one)).toEqual(['Zzyzx Road']);
  });

  it('honour the cursor of a process that has ended', async () => {
    const { next } = await getJson(`${stores[0].origin}/catalog?ordering=name`);
    const { results } = await getJson(next);
    expect(results.length).toBeGreaterThan(0);
    await stores[0].stop();
    expect((await getJson(stores[1].origin + pathOf(next))).results).toEqual(results);
  });
});
