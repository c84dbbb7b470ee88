import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { build } from 'esbuild';

// The second order is webpack's, under which class-transformer's ES build is the one in the bundle.
for (const mainFields of [
  ['main', 'module'],
  ['module', 'main'],
]) {
  test(`@Exclude and @Transform hold in a bundle that prefers "${mainFields[0]}"`, async (context) => {
    const folder = mkdtempSync(join(tmpdir(), 'filternaut-bundle-'));
    context.after(() => rmSync(folder, { recursive: true }));
    const outfile = join(folder, 'main.mjs');
    await build({
      entryPoints: [join(import.meta.dirname, 'src/main.ts')],
      outfile,
      mainFields,
      bundle: true,
      platform: 'node',
      format: 'esm',
      keepNames: true,
      logLevel: 'error',
      tsconfigRaw: { compilerOptions: { experimentalDecorators: true, useDefineForClassFields: false } },
      banner: { js: "const require = (await import('node:module')).createRequire(import.meta.url);" },
      external: ['@nestjs/microservices', '@nestjs/websockets', 'better-sqlite3', 'expo-sqlite'],
    });
    const driver = createRequire(import.meta.url).resolve('better-sqlite3');
    const printed = execFileSync(process.execPath, [outfile, driver], { encoding: 'utf8' });
    assert.deepEqual(JSON.parse(printed), { email: 'ann@example.com', card: { level: 1 } });
  });
}
