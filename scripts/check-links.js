// Fails if a relative link or picture in README.md or docs/ names a missing file or heading, or if the README does not
// link to a page of docs/.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { lineAt, PAGES, ROOT, withoutBlocks } from './markdown.js';

/** The target of `[text](target)`, of `[label]: target`, or of an HTML `href` or `src`. */
const LINK = /\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: +(\S+)|\b(?:href|src)="([^"]+)"/gm;
const HAS_SCHEME = /^[a-z][a-z\d+.-]*:/i;

const proseOf = (file) => withoutBlocks(readFileSync(join(ROOT, file), 'utf8'));

/** The anchors that GitHub gives a page's headings. A repeated one gets `-1`, `-2` and so on. */
function anchorsOf(file) {
  const anchors = new Set();
  for (const [, heading] of proseOf(file).matchAll(/^#{1,6} +(.+)$/gm)) {
    const slug = heading
      .replaceAll(/\]\([^)]*\)/g, '')
      .toLowerCase()
      .replaceAll(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    let anchor = slug;
    for (let repeat = 1; anchors.has(anchor); repeat++) anchor = `${slug}-${repeat}`;
    anchors.add(anchor);
  }
  return anchors;
}

function linksOf(page) {
  const prose = proseOf(page).replaceAll(/(`+).+?\1/g, '');
  return Array.from(prose.matchAll(LINK), (match) => ({ target: match[1] ?? match[2] ?? match[3], index: match.index }))
    .filter(({ target }) => !HAS_SCHEME.test(target))
    .map(({ target, index }) => {
      const [path, anchor] = decodeURI(target).split('#');
      return { page, line: lineAt(prose, index), target, file: path ? join(dirname(page), path) : page, anchor };
    });
}

function faultOf({ file, anchor }) {
  if (!existsSync(join(ROOT, file))) return 'there is no such file';
  if (anchor && file.endsWith('.md') && !anchorsOf(file).has(anchor)) return 'there is no such heading';
  return undefined;
}

const links = PAGES.flatMap(linksOf);
const listed = new Set(['README.md', ...linksOf('README.md').map(({ file }) => file)]);
const errors = [
  ...links.filter(faultOf).map((link) => `${link.page}:${link.line}: ${link.target}: ${faultOf(link)}`),
  ...PAGES.filter((page) => !listed.has(page)).map((page) => `README.md: no link leads to ${page}`),
];

for (const error of errors) console.error(error);
console.log(`${links.length} links, ${errors.length} errors`);
process.exitCode = errors.length > 0 ? 1 : 0;
