// Bundles the page in explorer/ into the module that lib/explorer/bundle.d.cts declares, and fails if it is too large.
// Each argument is a folder that holds the compiled lib/.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';

const MOST_GZIPPED_BYTES = 100_000;

const root = join(import.meta.dirname, '..');
const { outputFiles } = buildSync({
  absWorkingDir: root,
  entryPoints: { script: 'explorer/main.tsx', style: 'explorer/styles/index.css' },
  outdir: 'bundle',
  write: false,
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome111', 'firefox115', 'safari16.4'],
  banner: { js: '/*! Includes Preact. Copyright (c) 2015-present Jason Miller. MIT License. */' },
});
const [script, style] = ['.js', '.css'].map((ending) => outputFiles.find(({ path }) => path.endsWith(ending)).text);

const size = gzipSync(script).length + gzipSync(style).length;
if (size >= MOST_GZIPPED_BYTES) {
  throw new Error(`The explorer is ${size} bytes gzipped, and must stay under ${MOST_GZIPPED_BYTES}.`);
}

const folders = process.argv.slice(2);
const source = `exports.script = ${JSON.stringify(script)};\nexports.style = ${JSON.stringify(style)};\n`;
for (const folder of folders) writeFileSync(join(folder, 'explorer/bundle.cjs'), source);
if (folders.length === 0) console.log(`The explorer is ${size} bytes gzipped.`);
