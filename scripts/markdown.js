// What the checks of the docs read from a Markdown file.
import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';

export const ROOT = resolve(import.meta.dirname, '..');

const FENCED = /^```(\w*)\n([^]*?)^```/gm;

/** The files under a folder of the repository, as paths from its root. */
export const filesIn = (folder, extension) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(extension))
    .map((name) => join(folder, name));

export const PAGES = ['README.md', ...filesIn('docs', '.md')];

export const lineAt = (text, index) => text.slice(0, index).split('\n').length;

/** The fenced code blocks of a text. `line` is that of a block's first line of code. */
export const blocksIn = (text) =>
  Array.from(text.matchAll(FENCED), ({ 1: language, 2: code, index }) => ({
    language,
    code,
    line: lineAt(text, index) + 1,
  }));

/** The text with its code blocks emptied, and its line numbers unchanged. */
export const withoutBlocks = (text) => text.replaceAll(FENCED, (block) => block.replaceAll(/[^\n]/g, ''));

/** The file that a block belongs to, if its first line is a comment such as `// src/main.ts`. */
export const fileNameOf = (code) => /^ ?\/\/ src\/(\S+\.ts)\n/.exec(code)?.[1];
