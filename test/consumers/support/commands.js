import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

/** Runs a command with its output shown, and throws if it fails. */
export function run(command, args, { cwd = ROOT, env } = {}) {
  const { status, error } = spawnSync(command, args, { cwd, env: { ...process.env, ...env }, stdio: 'inherit' });
  if (status !== 0) throw error ?? new Error(`"${command} ${args.join(' ')}" failed in ${cwd}.`);
}

/** Makes a folder outside the checkout that lasts as long as this process. */
export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'filternaut-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Builds and packs the package, and returns the tarball's path. */
export function pack() {
  const folder = temporaryFolder();
  run('npm', ['pack', '--loglevel=warn', '--pack-destination', folder]);
  return join(folder, readdirSync(folder)[0]);
}
