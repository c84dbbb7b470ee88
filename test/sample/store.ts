// The sample as real processes. It is compiled into a folder of its own, since `npm start` rewrites dist/ and build/.
import { afterAll, beforeAll } from '@jest/globals';
import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { createDatabase } from '../support/database.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BOOT_TIMEOUT = 180_000;

async function compile(folder: string) {
  const flags = ['-p', ROOT, '--noCheck', '--noEmit', 'false', '--outDir', folder];
  await promisify(execFile)(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags]);
  await promisify(execFile)(process.execPath, [join(ROOT, 'scripts/bundle-explorer.js'), join(folder, 'lib')]);
  const entries = { '.': './lib/index.js', './explorer': './lib/explorer.js' };
  const manifest = { name: 'nestjs-filternaut', type: 'module', exports: entries };
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
}

async function stop(child: ChildProcess) {
  if (child.exitCode !== null || child.signalCode !== null) return;
  child.kill('SIGKILL');
  await once(child, 'exit');
}

async function whenOpen(child: ChildProcess) {
  let output = '';
  const printed = await new Promise<string[]>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => {
        output += text;
        if (/The store is open[^]*\/docs\n/.test(output)) resolve(output.match(/http:\S+/g));
      });
    }
    child.on('error', reject).on('close', () => reject(new Error(`The sample did not start:\n${output}`)));
  });
  return {
    /** The URLs that it printed as it started. */
    printed,
    origin: new URL(printed[0]).origin,
    /** What it has logged since the last call. */
    takeLog() {
      const log = output;
      output = '';
      return log;
    },
    stop: () => stop(child),
  };
}

export type Store = Awaited<ReturnType<typeof whenOpen>>;

/** Gives a test file an empty database of TEST_DB's kind, and `start`, whose processes last until the file ends. */
export function useSample() {
  const children: ChildProcess[] = [];
  let folder: string;
  let database: Awaited<ReturnType<typeof createDatabase>>;
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'filternaut-sample-'));
    await compile(folder);
    database = await createDatabase();
  }, BOOT_TIMEOUT);
  afterAll(async () => {
    await Promise.all(children.map(stop));
    rmSync(folder, { recursive: true, force: true });
    await database?.drop();
  });
  return {
    /** The process has no variables but these, and a free port. */
    start(variables: Record<string, string> = { DATABASE_URL: database.url, TZ: process.env.TZ }) {
      const child = spawn(process.execPath, [join(folder, 'sample/main.js')], { env: { PORT: '0', ...variables } });
      children.push(child);
      return whenOpen(child);
    },
  };
}

export async function getJson(url: string): Promise<any> {
  const response = await fetch(url);
  if (response.status !== 200) throw new Error(`GET ${url} gave ${response.status}: ${await response.text()}`);
  return response.json();
}
