// Builds the package twice: a Nest 11 app's Jest cannot load ESM, and Jest in ESM mode cannot require Nest 12.
import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const node = (...args) => execFileSync(process.execPath, args, { stdio: 'inherit' });
const tsc = (...flags) => node(compiler, '-p', 'tsconfig.build.json', ...flags);

rmSync('dist', { recursive: true, force: true });
tsc();
tsc('--module', 'commonjs', '--moduleResolution', 'bundler', '--outDir', 'dist/cjs', '--noCheck');
node('scripts/bundle-explorer.js', 'dist/esm', 'dist/cjs');
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
