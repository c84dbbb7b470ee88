import { execFileSync, execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

export const BENCH = join(import.meta.dirname, '..');

const readJson = (path) => JSON.parse(readFileSync(join(BENCH, path), 'utf8'));

export function versionOf(name) {
  const manifest = ['.', '..'].map((root) => `${root}/node_modules/${name}/package.json`);
  const found = manifest.find((path) => existsSync(join(BENCH, path)));
  return found && readJson(found).version;
}

/** Installs the peer if it is missing, and compiles the library and the sample's catalogue into bench/build. */
export function prepare() {
  // Only the report goes to stdout.
  const options = { cwd: BENCH, stdio: ['ignore', 2, 2] };
  const { version } = readJson('package-lock.json').packages['node_modules/nestjs-paginate'];
  if (versionOf('nestjs-paginate') !== version) execSync('npm ci --legacy-peer-deps --no-audit --no-fund', options);
  execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc'), '-p', '.'], options);
}
