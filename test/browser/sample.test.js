// The explorer on the sample, which runs on Express. What a page should show is read from the API itself.
import assert from 'node:assert/strict';
import { withSample } from '../consumers/support/sample.js';
import { clientOf, eventually, inTabs } from './tabs.js';

await withSample((origin) =>
  inTabs(`${origin}/explorer`, async (it) => {
    const { get, ids, send } = clientOf(origin);

    await it('filters, searches and sorts, and keeps that through Back and a reload', async ({
      page,
      enter,
      input,
      button,
      column,
    }) => {
      const shows = async (query) => eventually(() => column('ID'), await ids(`/tracks?${query}`));
      await page.goto(origin);
      await shows('');
      await enter('Name contains', 'love');
      await shows('name__icontains=love');
      await input('Name: how to compare').selectOption('istartswith');
      await enter('Milliseconds between, to', '300000');
      await enter('Search', 'the');
      const filters = 'name__istartswith=love&milliseconds__range=,300000&search=the';
      await shows(filters);
      await button('Milliseconds').click();
      await shows(`${filters}&ordering=milliseconds`);
      await button('Milliseconds').click();
      await shows(`${filters}&ordering=-milliseconds`);
      await page.goBack();
      await shows(`${filters}&ordering=milliseconds`);
      await page.reload();
      await shows(`${filters}&ordering=milliseconds`);
      assert.equal(await input('Name starts with').inputValue(), 'love');
      assert.match(
        await page.getByRole('region', { name: "The list's request" }).innerText(),
        /^200\s+GET \/tracks\?name__istartswith=love&[^]*\d+ ms[^]*curl 'http/,
      );
      await button('Clear all').click();
      await enter('Where', 'genre=2 or (genre=6 and composer__isnull=true)');
      await shows('where=genre=2 or (genre=6 and composer__isnull=true)&ordering=milliseconds');
    });

    await it("puts a 400's messages beside their inputs, and says when nothing matches", async (tab) => {
      const { page, open, enter, input, button, errorOf } = tab;
      await open('#/tracks?milliseconds__gt=long');
      await eventually(() => errorOf(input('Milliseconds >')), /whole number/);
      await button('Clear filters').click();
      await enter('Where', 'genra=2');
      await eventually(() => errorOf(input('Where')), /Did you mean "genre"/);
      await tab.checkAccessibility();
      await open('#/customers?firstName=Ana');
      await eventually(() => errorOf(input('Last name is')), /required/);
      await enter('Last name is', 'Nobody');
      await page.getByText('No rows match').waitFor();
    });

    await it('pages by numbers, offsets and cursors', async ({ page, open, button, column, enter }) => {
      for (const path of ['/catalog', '/albums', '/tracks']) {
        const second = (await get(path)).next;
        await open(`#${path}`);
        await eventually(() => column('ID'), await ids(path));
        await button('Next page').click();
        await eventually(() => column('ID'), await ids(second));
        await button('Previous page').click();
        await eventually(() => column('ID'), await ids(path));
      }
      await page.getByLabel('Per page').selectOption('10');
      await eventually(() => column('ID'), await ids('/tracks?page_size=10'));
      await page.locator('.pager input').fill('3');
      await page.keyboard.press('Enter');
      await page.getByText(/^21–30 of [\d,]+ rows$/).waitFor();
      await enter('Search', 'river');
      await eventually(() => column('ID'), await ids('/tracks?page_size=10&search=river'));
    });

    await it('shows facets by name with their counts, and narrows by them', async ({
      page,
      open,
      column,
      checkAccessibility,
    }) => {
      const [first, second] = (await get('/tracks?facets=genre')).facets.genre;
      await open('#/tracks');
      for (const { value, count } of [first, second]) {
        await page.getByRole('checkbox', { name: `${(await get(`/genres/${value}`)).name} ${count}` }).click();
      }
      await page.getByText(`1–20 of ${first.count + second.count} rows`).waitFor();
      assert.deepEqual(await column('ID'), await ids(`/tracks?genre__in=${first.value},${second.value}`));
      await checkAccessibility();
    });

    await it('exports the filtered rows in the chosen columns', async ({ page, open, column, download }) => {
      await open('#/tracks?genre=2&ordering=name&page=2');
      await page.getByText('Columns', { exact: true }).click();
      for (const name of ['Composer', 'Album title', 'Album artist name', 'Genre name', 'Media type']) {
        await page.getByRole('checkbox', { name, exact: true }).click();
      }
      await eventually(async () => (await column('Composer'))[0], undefined);
      const direct = await fetch(
        `${origin}/tracks?genre=2&ordering=name&fields=id,name,milliseconds,unitPrice&format=csv`,
      );
      const { name, text } = await download('CSV');
      assert.deepEqual([name, text.trim()], ['tracks.csv', (await direct.text()).trim()]);
    });

    await it('follows a link to a related row, and asks for the parameters of a path', async ({
      page,
      open,
      dialog,
      enter,
      column,
    }) => {
      const { album } = await get('/tracks/1');
      await open('#/tracks');
      await page.getByRole('link', { name: album.artist.name }).first().click();
      await dialog.getByRole('heading', { name: album.artist.name }).waitFor();
      await page.keyboard.press('Escape');
      await page.getByRole('link', { name: 'Customers / Invoices' }).click();
      await page.getByText('This path has parameters').waitFor();
      await enter('Customer ID', '3');
      await eventually(() => column('ID'), await ids('/customers/3/invoices'));
    });

    await it(
      'charts the groups as bars and as lines',
      async ({ page, open, input, column, download, checkAccessibility }) => {
        const tips = (mark) => page.locator(`.chart ${mark} title`).allTextContents();
        const { results } = await get('/invoices/aggregate?total__gte=5&group=billingCountry&ordering=-revenue');
        await open('#/invoices?total__gte=5');
        await page.getByRole('button', { name: 'Chart' }).click();
        await eventually(
          () => tips('rect'),
          results.map((row) => `${row.billingCountry}: ${row.revenue}`),
        );
        assert.deepEqual(
          await column('Revenue'),
          results.map(({ revenue }) => revenue),
        );
        const heights = await page
          .locator('.chart rect')
          .evaluateAll((bars) => bars.map((bar) => bar.getBBox().height));
        assert.ok(Math.abs(heights.at(-1) / heights[0] - results.at(-1).revenue / results[0].revenue) < 0.001);

        assert.match((await download('CSV')).text, new RegExp(`\\n${results[0].billingCountry},${results[0].count},`));

        await input('Group by').selectOption('invoiceDate:year');
        await input('Measure').selectOption('count');
        const years = (await get('/invoices/aggregate?total__gte=5&group=invoiceDate:year')).results;
        await eventually(
          () => tips('circle'),
          years.map((row) => `${row.invoiceDate.slice(0, 4)}: ${row.count}`),
        );
        await input('Split by').selectOption('billingCountry');
        await eventually(() => page.locator('.chart g:has(polyline)').count(), results.length);
        await checkAccessibility();
      },
      { colorScheme: 'dark' },
    );

    await it('creates a row, and deletes it after a confirmation', async (tab) => {
      const { page, open, button, input, dialog, errorOf } = tab;
      const artist = await get('/artists/7');
      await open('#/albums');
      await button('New').click();
      await input('Artist', dialog).fill(artist.name);
      await dialog.getByRole('option', { name: /#7\b/ }).click();
      await button('Create').click();
      await eventually(() => errorOf(input('Title', dialog)), /required/);
      await tab.checkAccessibility();
      await input('Title', dialog).fill('Made here');
      await button('Create').click();
      await dialog.getByRole('heading', { name: 'Made here' }).waitFor();
      const [made] = (await get('/albums?title=Made here')).results;
      assert.equal(made.artist, 7);

      await button('Delete').click();
      await button('Cancel', dialog).click();
      await send('PATCH', `/albums/${made.id}`, { title: 'Changed there' });
      await button('Delete').click();
      await button('Delete', dialog).click();
      await button('Load the stored row').click();
      await dialog.getByRole('heading', { name: 'Changed there' }).waitFor();
      await button('Delete').click();
      await button('Delete', dialog).click();
      await page.getByText('Deleted', { exact: true }).waitFor();
      assert.equal((await get(`/albums/${made.id}`)).statusCode, 404);
    });

    await it("refuses a stale edit with a 412, and then saves it beside the other's change", async ({
      open,
      button,
      input,
      dialog,
    }) => {
      const before = await get('/albums/5');
      await open('#/albums?:id=5&~row=view');
      await button('Edit').click();
      await input('Title', dialog).fill('Mine');
      await send('PATCH', '/albums/5', { artist: 9 });
      await button('Save').click();
      await dialog.getByText('This row has changed since you opened it').waitFor();
      await dialog.getByText('412', { exact: true }).waitFor();
      assert.equal((await get('/albums/5')).title, before.title);
      await button('Load the stored row').click();
      await eventually(() => input('Artist', dialog).inputValue(), `${(await get('/artists/9')).name} #9`);
      await button('Save').click();
      await dialog.getByRole('heading', { name: 'Mine' }).waitFor();
      assert.deepEqual(await get('/albums/5'), { ...before, title: 'Mine', artist: 9 });
    });

    await it(
      'changes, removes and adds nested rows, and keeps one that another has added',
      async ({ page, open, button, input, dialog, errorOf, checkAccessibility }) => {
        const before = await get('/orders/3');
        const [first, , ...rest] = before.lines;
        const line = (number) => dialog.getByRole('group', { name: `Lines ${number}`, exact: true });
        await open('#/orders?:id=3&~row=edit');
        await input('Quantity', line(1)).fill('100');
        await input('Invoice date', dialog).fill('2024-02-03T04:05');
        await button('Remove Lines 2').click();
        await button('Add to lines').click();
        const added = line(before.lines.length);
        for (const [label, text] of Object.entries({ Track: '4', 'Unit price': '1.50', Quantity: '2' })) {
          await input(label, added).fill(text);
        }
        await button('Save').click();
        await eventually(() => errorOf(input('Quantity', line(1))), /99/);
        await input('Quantity', line(1)).fill('3');
        const theirs = { track: 5, unitPrice: '0.50', quantity: 1 };
        const { lines: meanwhile } = await (
          await send('PATCH', '/orders/3', { lines: [...before.lines, theirs] })
        ).json();
        await button('Save').click();
        await button('Load the stored row').click();
        await line(meanwhile.length).waitFor();
        await button('Save').click();
        await page.getByText('Saved', { exact: true }).waitFor();
        const { lines, invoiceDate } = await get('/orders/3');
        assert.equal(invoiceDate, '2024-02-03T04:05:00.000Z');
        assert.deepEqual(lines, [
          { ...first, quantity: 3 },
          ...rest,
          meanwhile.at(-1),
          { id: lines.at(-1).id, track: 4, unitPrice: '1.50', quantity: 2 },
        ]);
        await checkAccessibility();
      },
      { timezoneId: 'Asia/Tokyo' },
    );

    await it('says when it is offline, and recovers by itself', async ({ page, open, button, column }) => {
      await open('#/artists');
      await button('Next page').waitFor();
      await page.context().setOffline(true);
      await button('Next page').click();
      await page.getByText('The server cannot be reached').waitFor();
      await page.context().setOffline(false);
      await eventually(() => column('ID'), await ids('/artists?page=2'));
    });

    await it(
      'works by keyboard on a narrow screen',
      async ({ page, open, button, dialog, checkAccessibility }) => {
        const focused = () =>
          page.evaluate(() => document.activeElement.ariaLabel ?? document.activeElement.textContent);
        const press = async (name) => {
          for (let presses = 0; presses < 40 && (await focused()).trim() !== name; presses++) {
            await page.keyboard.press('Tab');
          }
          await page.keyboard.press('Enter');
        };
        await open('#/tracks');
        await button('Next page').waitFor();
        assert.equal(
          await page.evaluate(() => Math.max(document.body.scrollWidth, document.querySelector('main').scrollWidth)),
          375,
        );
        await checkAccessibility();
        await press('Resources');
        await press('Employees');
        await page.getByRole('columnheader', { name: 'Birth date' }).waitFor();
        await press('Open row 2');
        const { firstName, lastName } = (await get('/employees'))[1];
        await dialog.getByRole('heading', { name: `${firstName} ${lastName}` }).waitFor();
        await page.keyboard.press('Escape');
        await eventually(focused, 'Open row 2');
      },
      { viewport: { width: 375, height: 700 } },
    );
  }),
);
