import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { FOREIGN_LINKS, MARKUP, startOffice, TOKEN } from '../../build/test/browser/office.js';
import { eventually, inTabs } from './tabs.js';

const app = await startOffice();
const origin = await app.getUrl();
const get = async (path) => (await fetch(origin + path, { headers: { authorization: TOKEN } })).json();

async function signIn({ open, button, input }, hash) {
  await open(hash);
  await button('Set a header').click();
  await input('Value of header 1').fill(TOKEN);
  await button('Apply').click();
}

await inTabs(`${origin}/api/staff/data`, async (it) => {
  await it(
    'shows nothing without a token, which it keeps for the tab and out of URLs',
    async (tab) => {
      const { page, open, button, input, column, download, checkAccessibility } = tab;
      const urls = [];
      page.on('request', (request) => urls.push(request.url()));
      await open();
      await page.getByText('Staff only.').waitFor();
      assert.equal(await page.getByRole('navigation').getByRole('link').count(), 0);
      await button('Set a header').click();
      await checkAccessibility();
      await input('Value of header 1').fill(TOKEN);
      await button('Apply').click();
      await eventually(async () => (await column('ID')).length, 6);
      await page.reload();
      assert.match((await download('CSV')).text, /Near/);
      assert.doesNotMatch([...urls, page.url(), await page.content()].join(), /secret/);

      await button('Copy curl').click();
      await eventually(() => page.evaluate(() => navigator.clipboard.readText()), /Authorization: ••••/);
      await button('Show credentials').click();
      await button('Copy curl').click();
      await button('Copied').waitFor();
      // The shell prints the command's arguments, one on each line.
      const command = await page.evaluate(() => navigator.clipboard.readText());
      const { stdout } = await promisify(execFile)('sh', ['-c', `printf '%s\\n' ${command}`]);
      assert.equal(stdout, `curl\n${origin}/api/v1/notes?facets=title\n-H\nAuthorization: ${TOKEN}\n`);

      const other = await page.context().newPage();
      await other.goto(page.url());
      await other.getByText('Staff only.').waitFor();
    },
    { permissions: ['clipboard-read', 'clipboard-write'] },
  );

  await it('shows markup as text everywhere, and links only within its origin', async (tab) => {
    const { page, open, button, column, dialog } = tab;
    const staysText = async () =>
      assert.deepEqual(await page.evaluate(() => [window.ran, document.querySelector('img, i')]), [undefined, null]);
    await signIn(tab, '#/api/v1/notes');
    await eventually(async () => (await column('Link')).slice(2), FOREIGN_LINKS);
    assert.deepEqual(await page.locator('tbody a:not(.open)').allTextContents(), ['/api/v1/notes/1']);
    await page.getByRole('checkbox', { name: MARKUP }).click();
    await eventually(() => column('Title'), [MARKUP]);
    await button('Raw JSON').click();
    await staysText();
    await button('Chart').click();
    await eventually(() => page.locator('.chart rect').allTextContents(), [`${MARKUP}: 1`]);
    await staysText();
    await open('#/api/v1/notes');
    await page.getByRole('link', { name: '/api/v1/notes/1' }).click();
    await dialog.getByRole('heading', { name: MARKUP }).waitFor();
    await staysText();
    assert.equal(await page.title(), 'Notes · <i>Office</i>');
  });

  await it('has an input for each type, in filters and in a form that is sent by PUT', async (tab) => {
    const { page, open, button, input, enter, column, dialog, errorOf } = tab;
    await signIn(tab, '#/api/v1/notes');
    await input('Done is').selectOption('Yes');
    await input('Priority is').selectOption('high');
    await enter('Due ≥', '2030-01-01');
    await page.getByText('/api/v1/notes?done=true&priority=high&due__gte=2030-01-01&').first().waitFor();
    assert.deepEqual(await column('Title'), ['Near']);

    const before = await get('/api/v2/notes/2');
    await open('#/api/v2/notes?:id=2&~row=edit');
    await input('Done', dialog).selectOption('No');
    await input('Due', dialog).fill('');
    await input('Extra', dialog).fill('{');
    await button('Save').click();
    await eventually(() => errorOf(input('Extra', dialog)), 'Enter valid JSON.');
    await input('Extra', dialog).fill('{ "a": [1] }');
    await button('Save').click();
    await dialog.getByText('PUT', { exact: true }).waitFor();
    assert.deepEqual(await get('/api/v2/notes/2'), {
      ...before,
      done: false,
      due: null,
      extra: { a: [1] },
      version: 2,
    });
  });

  await it("takes a DTO's text as text, and places the messages of the app's own error format", async (tab) => {
    const { page, button, input, dialog, errorOf } = tab;
    await signIn(tab, '#/api/v1/members?~row=new');
    await input('Name', dialog).fill('Second');
    await input('Pin', dialog).fill('12');
    await button('Create').click();
    await eventually(() => errorOf(input('Pin', dialog)), /longer than or equal to 4/);
    assert.match(await dialog.locator('.curl').textContent(), /"name":"Second","pin":"••••"/);
    await page.keyboard.press('Escape');
    await input('Pin', dialog).fill('1234');
    await button('Create').click();
    await dialog.getByRole('heading', { name: 'Second' }).waitFor();
  });

  await it('keeps the links that another editor has added and removed, and names them', async (tab) => {
    const { button, input, dialog } = tab;
    await signIn(tab, '#/api/v1/members?:id=1&~row=edit');
    await input('Teams', dialog).fill('3');
    await input('Teams', dialog).press('Enter');
    const headers = { 'content-type': 'application/json' };
    await fetch(`${origin}/api/v1/members/1`, { method: 'PATCH', headers, body: '{"teams":[2,4]}' });
    await button('Save').click();
    await button('Load the stored row').click();
    await button('Remove Gold #4').waitFor();
    await button('Save').click();
    await eventually(() => dialog.locator('.tag').allTextContents(), ['Green', 'Blue', 'Gold']);
  });

  await it(
    'shows an envelope that it cannot read as raw JSON',
    async (tab) => {
      await signIn(tab, '#/api/v1/wrapped');
      const raw = await tab.page.getByRole('group', { name: 'Raw reply' }).textContent();
      assert.equal(raw, JSON.stringify(await get('/api/v1/wrapped'), null, 2));
      await tab.checkAccessibility();
    },
    { colorScheme: 'dark' },
  );
});

await app.close();
