import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { ROOT, run } from './commands.js';

/** Runs the sample, on the built package and a free port, while `use` is given its origin. */
export async function withSample(use) {
  run('npx', ['tsc', '-p', 'sample', '--noCheck']);
  const sample = spawn(process.execPath, ['build/sample/main.js'], {
    cwd: ROOT,
    env: { ...process.env, PORT: '0', DATABASE_URL: '', CHINOOK_JSON: '' },
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: 300_000,
  });
  try {
    for await (const line of createInterface(sample.stdout)) {
      const [origin] = /http:\/\/127\.0\.0\.1:\d+/.exec(line) ?? [];
      if (origin) return await use(origin);
      console.log(line);
    }
    throw new Error('The sample stopped before it listened.');
  } finally {
    sample.kill();
  }
}
