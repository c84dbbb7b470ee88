// Takes docs/explorer.png, from the sample's generated catalogue. It needs a build of the package, Chromium and pngquant.
import { join } from 'node:path';
import { launchChromium } from '../test/browser/chromium.js';
import { ROOT, run } from '../test/consumers/support/commands.js';
import { withSample } from '../test/consumers/support/sample.js';

const PICTURE = join(ROOT, 'docs/explorer.png');

await withSample(async (origin) => {
  const browser = await launchChromium('--disable-lcd-text');
  try {
    const page = await browser.newPage({ viewport: { width: 1340, height: 774 } });
    const columns = 'name,milliseconds,unitPrice,album.title,album.artist.name,genre.name';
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
    await page.screenshot({ path: PICTURE });
    run('pngquant', ['--force', '--strip', '--nofs', '--output', PICTURE, '128', PICTURE]);
  } finally {
    await browser.close();
  }
});
