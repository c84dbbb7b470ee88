// No edit in the explorer is lost or misplaced.
import assert from 'node:assert/strict';
import { withSample } from '../consumers/support/sample.js';
import { clientOf, eventually, inTabs } from './tabs.js';

await withSample((origin) =>
  inTabs(`${origin}/explorer`, async (it) => {
    const { get, ids, send } = clientOf(origin);
    const lineIn = (dialog, number) => dialog.getByRole('group', { name: `Lines ${number}`, exact: true });
    const newOrder = async () => {
      const lines = [1, 2, 3, 4].map((track) => ({ track, unitPrice: '1.00', quantity: 1 }));
      return (await send('POST', '/orders', { customer: 1, invoiceDate: '2025-01-01T00:00Z', lines })).json();
    };
    const newTicket = async () => (await send('POST', '/tickets', { customer: 1, subject: 'Help' })).json();

    await it("keeps both editors' changes of nested rows, and asks where they clash", async ({
      page,
      open,
      button,
      input,
      dialog,
      checkAccessibility,
    }) => {
      const {
        id,
        lines: [first, second, third],
      } = await newOrder();
      await open(`#/orders?:id=${id}&~row=edit`);
      await input('Quantity', lineIn(dialog, 1)).fill('5');
      await input('Quantity', lineIn(dialog, 2)).fill('6');
      await input('Quantity', lineIn(dialog, 4)).fill('4');
      await button('Remove Lines 3').click();
      await send('PATCH', `/orders/${id}`, {
        lines: [
          { ...first, unitPrice: '2.00' },
          { ...second, quantity: 7 },
          { ...third, quantity: 8 },
        ],
      });
      await button('Save').click();
      await button('Load the stored row').click();
      const conflict = (text) => dialog.getByRole('group', { name: 'Conflict' }).filter({ hasText: text });
      await conflict('changed quantity to 7').waitFor();
      await checkAccessibility();
      await button('Save').click();
      await button('Keep theirs', conflict('changed quantity to 7')).click();
      await button('Keep theirs', conflict('You removed this')).click();
      await button('Keep my change', conflict('someone else has removed it')).click();
      await button('Save').click();
      await page.getByText('Saved', { exact: true }).waitFor();
      const stored = (await get(`/orders/${id}`)).lines.map(({ track, unitPrice, quantity }) => [
        track,
        unitPrice,
        quantity,
      ]);
      assert.deepEqual(stored, [
        [1, '2.00', 5],
        [2, '1.00', 7],
        [3, '1.00', 8],
        [4, '1.00', 4],
      ]);
    });

    await it('locks a form while it is saved, and keeps a late reply out of another drawer', async ({
      page,
      open,
      button,
      input,
      dialog,
      delay,
      column,
    }) => {
      page.on('dialog', (question) => question.accept());
      await open('#/artists?:id=1&~row=edit');
      await input('Name', dialog).fill('Slow');
      const release = await delay((request) => request.method() === 'PATCH');
      await button('Save').click();
      await eventually(() => input('Name', dialog).isDisabled(), true);
      await button('Close').click();
      await page.getByRole('link', { name: 'Open row 2', exact: true }).click();
      await button('Edit').click();
      await input('Name', dialog).fill('Typing');
      release();
      await eventually(async () => (await column('Name'))[0], 'Slow');
      assert.equal(await input('Name', dialog).inputValue(), 'Typing');
    });

    await it('asks before Close, Escape, Back or a reload discards a filled form', async ({
      page,
      open,
      button,
      input,
      dialog,
    }) => {
      const asked = [];
      let answer = 'dismiss';
      page.on('dialog', (question) => (asked.push(question.type()), question[answer]()));
      await open('#/artists');
      await button('New').click();
      await input('Name', dialog).fill('Kept');
      await button('Close').click();
      await page.keyboard.press('Escape');
      await page.evaluate(() => history.back());
      await eventually(() => asked.length, 3);
      await page.evaluate(() => void setTimeout(() => location.reload()));
      await eventually(() => asked, ['confirm', 'confirm', 'confirm', 'beforeunload']);
      assert.deepEqual([await input('Name', dialog).inputValue(), /~row=new/.test(page.url())], ['Kept', true]);
      answer = 'accept';
      await button('Cancel').click();
      await dialog.waitFor({ state: 'detached' });
      await eventually(() => page.evaluate(() => document.activeElement.textContent), 'New');
    });

    await it('takes a date-time key by key, and refuses an impossible one', async ({
      page,
      open,
      button,
      input,
      dialog,
      errorOf,
    }) => {
      const { id } = await newTicket();
      await open(`#/tickets?:id=${id}&~row=edit`);
      const due = input('Due at', dialog);
      await due.pressSequentially('2031-02-30 10:00');
      await button('Save').click();
      await eventually(() => errorOf(due), /date/i);
      await due.clear();
      await due.pressSequentially('2031-02-03 9:05');
      await button('Save').click();
      await page.getByText('Saved', { exact: true }).waitFor();
      assert.equal((await get(`/tickets/${id}`)).dueAt, '2031-02-03T09:05:00.000Z');
    });

    await it('keeps an error on its line when an earlier line is removed', async ({
      open,
      button,
      input,
      dialog,
      errorOf,
    }) => {
      await open(`#/orders?:id=${(await newOrder()).id}&~row=edit`);
      await input('Quantity', lineIn(dialog, 2)).fill('100');
      await button('Save').click();
      await eventually(() => errorOf(input('Quantity', lineIn(dialog, 2))), /99/);
      await button('Remove Lines 1').click();
      await eventually(() => errorOf(input('Quantity', lineIn(dialog, 1))), /99/);
      assert.equal(await errorOf(input('Quantity', lineIn(dialog, 2))), '');
    });

    await it("shows none of a caller's rows once the headers change", async ({ open, setHeader, delay, column }) => {
      await open('#/wishlists');
      await setHeader('X-Customer-Id', '1');
      await eventually(() => column('ID'), ['1', '2', '3']);
      const release = await delay((request) => request.url().includes('/wishlists'));
      await setHeader('X-Customer-Id', '2');
      await eventually(() => column('ID'), []);
      release();
      await eventually(() => column('ID'), ['1', '3', '4']);
    });

    await it('says what keeps a row from being deleted, and leads to it', async ({ open, button, dialog, column }) => {
      const { artist } = await get('/albums/1');
      const albums = await ids(`/albums?artist=${artist}`);
      await open(`#/artists?:id=${artist}&~row=view`);
      await button('Delete').click();
      await button('Delete', dialog).click();
      await dialog.getByText('link them to another row').waitFor();
      await dialog.getByRole('link', { name: `${albums.length} album row` }).click();
      await eventually(() => column('ID'), albums);
    });

    await it('creates a track whose album, genre and media type are picked by name', async ({
      page,
      open,
      button,
      input,
      pick,
      dialog,
      errorOf,
      checkAccessibility,
    }) => {
      const title = 'Twin Peaks';
      const twins = [];
      for (const artist of [1, 2]) twins.push(await (await send('POST', '/albums', { title, artist })).json());
      await open('#/tracks?~row=new');
      for (const [label, text] of Object.entries({ Name: 'Fresh', Milliseconds: '1000', 'Unit price': '0.99' })) {
        await input(label, dialog).fill(text);
      }
      await input('Album', dialog).fill('twin p');
      await eventually(
        () => dialog.getByRole('option').allTextContents(),
        twins.map(({ id, artist }) => `${title} #${id} · artist ${artist}`),
      );
      await checkAccessibility();
      await page.keyboard.press('ArrowDown');
      await page.keyboard.press('Enter');
      await pick('Genre', 'jaz', dialog);
      await input('Media type', dialog).fill('fla');
      await button('Create').click();
      await eventually(() => errorOf(input('Media type', dialog)), 'Choose a row from the suggestions.');
      await pick('Media type', 'flac', dialog);
      await button('Create').click();
      await dialog.getByRole('heading', { name: 'Fresh' }).waitFor();
      const [{ album, genre, mediaType }] = (await get('/tracks?name=Fresh')).results;
      assert.deepEqual([album.id, genre.name, mediaType], [twins[1].id, 'Jazz', 3]);
    });

    await it("runs a row's actions, with a form for their input and a message for a 409", async ({
      page,
      open,
      button,
      pick,
      dialog,
      checkAccessibility,
    }) => {
      const { id } = await newTicket();
      await open(`#/tickets?:id=${id}&~row=view`);
      await button('Assign').click();
      await pick('Assignee', (await get('/employees'))[3].lastName, dialog);
      await checkAccessibility();
      await button('Run').click();
      await eventually(async () => (await get(`/tickets/${id}`)).assignee?.id, 4);
      await eventually(() => page.evaluate(() => document.activeElement.textContent), 'Assign');
      await button('Reopen').click();
      await button('Run').click();
      await dialog.getByText('This action does not apply now').waitFor();
      await dialog.getByText('This ticket is open already.').waitFor();
    });
  }),
);
