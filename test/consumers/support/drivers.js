// A SQLite driver takes minutes to compile, so the apps reuse the binaries that this checkout has built.
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run, temporaryFolder } from './commands.js';

const versionOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).version;

/**
 * The environment in which better-sqlite3's install script finds our binary. Skipping the scripts is no option: an
 * install from git needs `prepare`, and first installs our own development dependencies, this driver among them.
 */
export function prebuiltBetterSqlite3() {
  const driver = join(ROOT, 'node_modules/better-sqlite3');
  const folder = temporaryFolder();
  const { versions, platform, arch } = process;
  const name = `better-sqlite3-v${versionOf(driver)}-node-v${versions.modules}-${platform}-${arch}.tar.gz`;
  run('tar', ['-czf', join(folder, name), 'build/Release/better_sqlite3.node'], { cwd: driver });
  return { npm_config_better_sqlite3_local_prebuilds: folder, npm_config_build_from_source: 'false' };
}

/** Gives the binary of sqlite3 to an app that was installed with no scripts. */
export function provideSqlite3(app) {
  const [ours, theirs] = [join(ROOT, 'test/legacy'), app].map((folder) => join(folder, 'node_modules/sqlite3'));
  const binary = 'build/Release/node_sqlite3.node';
  if (existsSync(join(ours, binary)) && versionOf(ours) === versionOf(theirs)) {
    cpSync(join(ours, binary), join(theirs, binary));
  } else run('npm', ['rebuild', 'sqlite3'], { cwd: app });
}
