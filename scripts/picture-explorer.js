// Takes docs/explorer.png, from the sample's generated catalogue. Build the package first.
import { join } from 'node:path';
import { launchChromium } from '../test/browser/chromium.js';
import { ROOT } from '../test/consumers/support/commands.js';
import { withSample } from '../test/consumers/support/sample.js';

await withSample(async (origin) => {
  const browser = await launchChromium('--disable-lcd-text');
  try {
    const page = await browser.newPage({ viewport: { width: 1340, height: 774 } });
    const columns = 'id,name,milliseconds,unitPrice,album.title,album.artist.name,genre.name';
    await page.goto(
      `${origin}/explorer#/tracks?genre__in=2,3&milliseconds__gte=200000&ordering=-milliseconds&~columns=${columns}`,
    );
    await page.getByRole('table').waitFor();
    await page.waitForFunction(() => !/#\d/.test(document.querySelector('.facet:has(:checked)').textContent));
    // The first request also compiles the server's plans, so its time is not typical.
    await Promise.all([
      page.waitForResponse(/\/tracks\?/),
      page.getByRole('button', { name: 'Reload' }).dispatchEvent('click'),
    ]);
    await page.locator('.results[aria-busy=false]').waitFor();
    await page.screenshot({ path: join(ROOT, 'docs/explorer.png') });
  } finally {
    await browser.close();
  }
});
