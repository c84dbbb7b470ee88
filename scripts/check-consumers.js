// Installs the package into the apps of test/consumers, outside the checkout, and runs each app's own tests.
// Name apps as arguments to run only those. The install from git takes HEAD, without uncommitted changes.
// With TEST_DB=postgres, existing-app runs on PostgreSQL as well as on SQLite.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { pack, ROOT, run, temporaryFolder } from '../test/consumers/support/commands.js';
import { prebuiltBetterSqlite3, provideSqlite3 } from '../test/consumers/support/drivers.js';
import { withSample } from '../test/consumers/support/sample.js';

const tarball = pack();
const prebuilt = prebuiltBetterSqlite3();

const install = (cwd, ...args) =>
  run('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', '--loglevel=error', ...args], {
    cwd,
    env: prebuilt,
  });
const test = (cwd, env) => run('npm', ['test'], { cwd, env });

async function asClientOfSample(app) {
  install(app);
  await withSample((origin) => test(app, { SAMPLE_URL: origin }));
}

const APPS = {
  'core-only'(app) {
    install(app, tarball);
    test(app);
  },
  'cjs-express'(app) {
    install(app, '--ignore-scripts', tarball);
    provideSqlite3(app);
    test(app);
  },
  'existing-app'(app) {
    install(app, '--ignore-scripts', tarball);
    provideSqlite3(app);
    run('npm', ['run', 'build'], { cwd: app });
    test(app, { TEST_DB: 'sqlite' });
    if (process.env.TEST_DB === 'postgres') test(app);
  },
  'esm-fastify'(app) {
    install(app, `git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}`);
    test(app);
  },
  bundled(app) {
    install(app, tarball);
    test(app);
  },
  'typed-client': asClientOfSample,
  'react-admin': asClientOfSample,
};

const chosen = process.argv.slice(2);
for (const name of chosen.length > 0 ? chosen : Object.keys(APPS)) {
  console.log(`\n== ${name}`);
  const started = Date.now();
  try {
    const app = temporaryFolder();
    cpSync(join(ROOT, 'test/consumers', name), app, { recursive: true });
    await APPS[name](app);
    console.log(`== ${name} passed in ${Math.round((Date.now() - started) / 1000)} s`);
  } catch (error) {
    console.error(`== ${name} failed: ${error.message}`);
    process.exitCode = 1;
  }
}
