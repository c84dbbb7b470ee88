// The explorer shows no wrong or misleading view.
import assert from 'node:assert/strict';
import { withSample } from '../consumers/support/sample.js';
import { clientOf, eventually, inTabs } from './tabs.js';

await withSample((origin) =>
  inTabs(`${origin}/explorer`, async (it) => {
    const { get, ids, send } = clientOf(origin);
    const chipsOf = (page) => async () => (await page.locator('.chips').innerText()).replaceAll(/\s+/g, ' ');

    await it('shows a period that has no rows as empty, and labels a chart of some of the groups', async ({
      page,
      open,
      button,
    }) => {
      const lines = [{ track: 1, unitPrice: '2.00', quantity: 1 }];
      for (const month of ['01', '02', '05']) {
        await send('POST', '/orders', { customer: 1, invoiceDate: `2040-${month}-10T00:00Z`, lines });
      }
      await open('#/invoices?invoiceDate__year=2040&~view=chart&~group=invoiceDate:month');
      const pointCounts = () =>
        page.locator('.chart polyline').evaluateAll((drawn) => drawn.map(({ points }) => points.length));
      await eventually(pointCounts, [2, 1]);
      await button('Bar').click();
      await eventually(() => page.locator('.chart rect').count(), 3);
      const [january, february, may] = await page
        .locator('.chart rect')
        .evaluateAll((bars) => bars.map((bar) => bar.getBBox().x));
      assert.equal(Math.round((may - february) / (february - january)), 3);
      await open('#/invoices?~view=chart&~group=invoiceDate:day');
      await page
        .locator('figcaption')
        .getByText(/^Only 100 of \d+ groups/)
        .waitFor();
    });

    await it('takes a range of dates with no times as whole days', async ({ open, input, enter, column }) => {
      const day = (await get('/invoices/3')).invoiceDate.slice(0, 10);
      await open('#/invoices?total__gte=0');
      await enter('Invoice date between, from', day);
      await enter('Invoice date between, to', day);
      await eventually(() => column('ID'), await ids(`/invoices?total__gte=0&invoiceDate__date=${day}`));
      assert.equal(await input('Invoice date between, to').inputValue(), day);
    });

    await it('shows defaults, alternatives and negations as what they are', async ({
      page,
      open,
      checkAccessibility,
    }) => {
      await open('#/invoices?billingCountry=USA&billingState=SP');
      await eventually(
        chipsOf(page),
        'Total ≥ 1 (default) and Billing country is USA or Billing state is SP Clear all',
      );
      assert.equal(await page.getByRole('group', { name: 'Any of these' }).getByRole('textbox').count(), 2);
      await checkAccessibility();
      await open('#/tracks?notPlaylist=1');
      await eventually(chipsOf(page), 'not Playlist is 1');
    });

    await it('offers a facet that takes one value as radio buttons', async ({ page, open, button, column }) => {
      await open('#/tickets');
      await page.getByRole('group', { name: 'Unassigned' }).getByRole('radio', { name: /^Yes/ }).click();
      await eventually(() => column('ID'), await ids('/tickets?unassigned=true'));
      await button('Any value').click();
      await eventually(() => column('ID'), await ids('/tickets'));
    });

    await it("does not follow the previous query's link", async ({ page, open, enter, button, delay, column }) => {
      await open('#/catalog');
      await button('Next page').waitFor();
      const release = await delay((request) => request.url().includes('search='));
      await enter('Search', 'river');
      await button('Next page').click({ force: true });
      release();
      await eventually(() => column('ID'), await ids('/catalog?search=river'));
      assert.doesNotMatch(page.url(), /cursor/);
    });

    await it('takes a click that follows typing in a filter', async ({ open, input, button, column }) => {
      await open('#/tracks');
      await input('Name contains').fill('love');
      await button('Milliseconds').click({ delay: 150 });
      await eventually(() => column('ID'), await ids('/tracks?name__icontains=love&ordering=milliseconds'));
    });

    await it('leads back from a page past the end', async ({ open, button, column }) => {
      for (const [path, position] of [
        ['/tracks?genre=2', 'page=999'],
        ['/albums?ordering=title', 'offset=9999'],
      ]) {
        await open(`#${path}&${position}`);
        await button('Go to the first page').click();
        await eventually(() => column('ID'), await ids(path));
      }
    });

    await it(
      'starts a new page at its top, with the pager where it was',
      async ({ page, open, button, column }) => {
        const frame = page.getByRole('group', { name: 'Rows', exact: true });
        await open('#/customers?page=2');
        for (const withFilters of [false, true]) {
          if (withFilters) await button('Filters').click();
          await frame.evaluate((element) => element.scrollTo(0, 200));
          await button('Next page').scrollIntoViewIfNeeded();
          const before = await button('Next page').boundingBox();
          await button('Next page').click();
          await eventually(() => column('ID'), await ids('/customers?page=3'));
          assert.deepEqual(await button('Next page').boundingBox(), before);
          await button('Previous page').click();
          await eventually(() => column('ID'), await ids('/customers?page=2'));
          await frame.evaluate((element) => element.scrollTo(0, 200));
          await button('Previous page').click();
          await eventually(() => frame.evaluate((element) => element.scrollTop), 0);
          await open('#/customers?page=2');
          await eventually(() => column('ID'), await ids('/customers?page=2'));
        }
      },
      { viewport: { width: 375, height: 700 } },
    );

    await it('says when a download cannot have just the chosen columns', async ({ page, open }) => {
      await open('#/invoices?~columns=id,total');
      await page.getByText('Download', { exact: true }).click();
      await page.getByText('The file has every column').waitFor();
    });

    await it("filters by a related row's name, with all that the server suggests", async ({
      page,
      open,
      input,
      column,
    }) => {
      const { artist, title } = await get('/albums/1');
      await open('#/albums');
      // The list of artists also searches the titles of their albums.
      await input('Artist is').fill(title);
      await page
        .getByRole('listbox')
        .getByRole('option', { name: new RegExp(`#${artist}\\b`) })
        .click();
      await eventually(() => column('ID'), await ids(`/albums?artist=${artist}`));
    });

    await it("leads from a parent's row to the routes under it", async ({ open, dialog, column }) => {
      const { artist } = await get('/albums/1');
      for (const [parent, id, name] of [
        ['artists', artist, 'Albums'],
        ['customers', 3, 'Invoices'],
      ]) {
        await open(`#/${parent}?:id=${id}&~row=view`);
        await dialog.getByRole('link', { name }).click();
        await eventually(() => column('ID'), await ids(`/${parent}/${id}/${name.toLowerCase()}`));
      }
    });

    await it('has no column, filter or input for a field that the caller may not read', async ({
      page,
      open,
      button,
      dialog,
      setHeader,
    }) => {
      const mentions = async () => {
        await page.getByRole('columnheader', { name: 'Subject' }).waitFor();
        await button('New').click();
        await dialog.getByLabel('Subject').waitFor();
        const found = await page
          .getByText('Staff note', { exact: true })
          .evaluateAll((all) => all.map(({ tagName }) => tagName));
        await button('Close').click();
        return found;
      };
      await open('#/tickets');
      assert.deepEqual(await mentions(), []);
      await setHeader('X-Employee-Id', '3');
      await eventually(mentions, ['LABEL', 'SPAN', 'TH', 'LABEL']);
    });
  }),
);
