import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import axe from 'axe-core';
import { launchChromium } from './chromium.js';

const PATIENCE = 15_000;

/** Waits until `read` gives the expected value, and fails with the last one if it never does. */
export async function eventually(read, expected) {
  for (const deadline = Date.now() + PATIENCE; ; await new Promise((resolve) => setTimeout(resolve, 25))) {
    const actual = await read();
    try {
      return expected instanceof RegExp ? assert.match(actual, expected) : assert.deepEqual(actual, expected);
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

function helpersFor(page, address) {
  const button = (name, within = page) => within.getByRole('button', { name, exact: true });
  const input = (label, within = page) =>
    within.getByLabel(label, { exact: true }).and(page.locator('input, select, textarea'));
  return {
    page,
    button,
    input,
    dialog: page.getByRole('dialog').last(),
    open: (hash = '') => page.goto(address + hash),
    async enter(label, text) {
      await input(label).fill(text);
      await input(label).press('Enter');
    },
    /** Chooses a related row by typing a part of its name. */
    async pick(label, words, within = page) {
      await input(label, within).fill(words);
      await within.getByRole('listbox').getByRole('option').first().click();
    },
    async setHeader(name, value) {
      await page.getByRole('button', { name: /^Headers/ }).click();
      await input('Name of header 1').fill(name);
      await input('Value of header 1').fill(value);
      await button('Apply').click();
    },
    /** Holds the replies to some requests back, and gives the function that lets them through. */
    async delay(matches) {
      let release;
      const released = new Promise((resolve) => (release = resolve));
      await page.route('**/*', async (route) => {
        if (matches(route.request())) await released;
        await route.continue().catch(() => undefined);
      });
      return release;
    },
    /** The texts of the main table under a heading. */
    column: (title) =>
      page.evaluate((wanted) => {
        const [head, ...rows] = document.querySelector('.results table')?.rows ?? [];
        const index = [...(head?.cells ?? [])].findIndex((cell) => cell.textContent === wanted);
        return rows.map((row) => row.cells[index]?.textContent);
      }, title),
    /** The text that describes an input, which is its error. */
    errorOf: (locator) =>
      locator.evaluate(
        (element) => document.getElementById(element.getAttribute('aria-describedby'))?.textContent ?? '',
      ),
    async download(format) {
      await page.getByText('Download', { exact: true }).click();
      const [file] = await Promise.all([page.waitForEvent('download'), button(format).click()]);
      return { name: file.suggestedFilename(), text: readFileSync(await file.path(), 'utf8') };
    },
    async checkAccessibility() {
      await page.evaluate(axe.source);
      const { violations } = await page.evaluate(() => window.axe.run({ preload: false, resultTypes: ['violations'] }));
      assert.deepEqual(
        violations.flatMap(({ id, nodes }) =>
          nodes.map(({ html, failureSummary }) => `${id}: ${html} ${failureSummary}`),
        ),
        [],
      );
    },
  };
}

/**
 * Gives `define` a function that runs one test in a new tab on the explorer at `address`. Each test also fails if the
 * page throws, breaks its Content-Security-Policy or asks another origin for anything.
 */
export async function inTabs(address, define) {
  const browser = await launchChromium();
  const it = (title, run, options) =>
    test(title, async () => {
      const context = await browser.newContext({
        viewport: { width: 1360, height: 800 },
        reducedMotion: 'reduce',
        ...options,
      });
      const faults = [];
      context.setDefaultTimeout(PATIENCE);
      context.on('weberror', (fault) => faults.push(fault.error().stack));
      context.on(
        'console',
        (message) => /Content.Security.Policy|Trusted/i.test(message.text()) && faults.push(message.text()),
      );
      context.on(
        'request',
        (request) => new URL(request.url()).origin !== new URL(address).origin && faults.push(request.url()),
      );
      try {
        await run(helpersFor(await context.newPage(), address));
      } finally {
        await context.close();
        assert.deepEqual(faults, []);
      }
    });
  try {
    await define(it);
  } finally {
    await browser.close();
  }
}

/** Calls the API directly, as another client would. */
export function clientOf(origin) {
  const get = async (path) => (await fetch(origin + path)).json();
  return {
    get,
    ids: async (path) => (await get(path.replace(origin, ''))).results.map(({ id }) => String(id)),
    send: (method, path, body) =>
      fetch(origin + path, { method, headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) }),
  };
}
