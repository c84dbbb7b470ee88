// Takes docs/explorer.png, from the sample's generated catalogue. Build the package first.
import { join } from 'node:path';
import { launchChromium } from '../test/browser/chromium.js';
import { ROOT } from '../test/consumers/support/commands.js';
import { withSample } from '../test/consumers/support/sample.js';

await withSample(async (origin) => {
  const browser = await launchChromium();
  try {
    const page = await browser.newPage({ viewport: { width: 1440, height: 820 } });
    await page.goto(`${origin}/explorer#/tracks?genre__in=2,6&milliseconds__gte=200000&ordering=-milliseconds`);
    await page.getByRole('table').waitFor();
    await page.waitForFunction(() => !/#\d/.test(document.querySelector('.facet:has(:checked)').textContent));
    await page.screenshot({ path: join(ROOT, 'docs/explorer.png') });
  } finally {
    await browser.close();
  }
});
