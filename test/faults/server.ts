// A database server that belongs to one test file, so that the file may stop it, crash it and pause it.
import { describe } from '@jest/globals';
import { type ChildProcess, execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { DataSource } from 'typeorm';
import { DB } from '../support/database.js';
import { until } from './waiting.js';

export const POSTGRES = DB === 'postgres';

const VERSIONS = '/usr/lib/postgresql';
const FOLDERS = [
  ...(process.env.TEST_POSTGRES_BIN ? [process.env.TEST_POSTGRES_BIN] : []),
  ...(existsSync(VERSIONS) ? readdirSync(VERSIONS) : [])
    .sort((a, b) => Number(b) - Number(a))
    .map((version) => join(VERSIONS, version, 'bin')),
  ...(process.env.PATH ?? '').split(delimiter),
  '/usr/sbin',
];
const find = (program: string) => FOLDERS.map((folder) => join(folder, program)).find((path) => existsSync(path));

const PROGRAMS = {
  sqlite: [],
  postgres: ['initdb', 'postgres', 'pg_basebackup'],
  mariadb: ['mariadb-install-db', 'mariadbd'],
  mysql: ['mysqld'],
}[DB];

/** `describe`, or a skipped one whose title says what is missing. */
export function describeOnServer(title: string, body: () => void, { postgresOnly = false } = {}) {
  const missing = PROGRAMS.filter((program) => !find(program));
  if (postgresOnly && !POSTGRES) describe.skip(`${title} (needs a server: set TEST_DB to postgres)`, body);
  else if (DB === 'sqlite') describe.skip(`${title} (needs a server: set TEST_DB to postgres, mariadb or mysql)`, body);
  else if (missing.length > 0) describe.skip(`${title} (needs a server: install ${missing.join(', ')})`, body);
  else describe(title, body);
}

/** No server runs as root. */
function owner(): { uid?: number; gid?: number } {
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return process.getuid?.() === 0 ? { uid: id('-u'), gid: id('-g') } : {};
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

export const addressAt = (port: number) => ({
  host: '127.0.0.1',
  port,
  username: POSTGRES ? 'postgres' : 'root',
  database: POSTGRES ? 'postgres' : 'test',
});

export class Server {
  port = 0;
  private readonly folder = mkdtempSync(join(tmpdir(), 'filternaut-'));
  private readonly data = join(this.folder, 'data');
  private readonly context = { ...owner(), cwd: this.folder, env: { PATH: process.env.PATH, LC_ALL: 'C' } };
  private readonly mysqlFlags = [
    '--no-defaults',
    `--datadir=${this.data}`,
    `--tmpdir=${this.folder}`,
    ...(DB === 'mysql' ? ['--mysqlx=OFF', '--skip-log-bin'] : ['--innodb-log-file-size=8M']),
    '--innodb-buffer-pool-size=32M',
  ];
  private child: ChildProcess | undefined;

  /** Makes an empty server, or a PostgreSQL standby of `primary`, and starts it. */
  async create(primary?: Server) {
    const { uid, gid } = this.context;
    if (uid !== undefined) chownSync(this.folder, uid, gid);
    const run = (program: string, ...flags: string[]) =>
      promisify(execFile)(find(program), flags, { ...this.context, timeout: 50_000 });
    const common = ['-D', this.data, '-U', 'postgres', '--no-sync'];
    if (primary) await run('pg_basebackup', ...common, '-h', '127.0.0.1', '-p', `${primary.port}`, '-R', '-c', 'fast');
    else if (POSTGRES) await run('initdb', ...common, '-A', 'trust', '-E', 'UTF8');
    else if (DB === 'mariadb') {
      await run('mariadb-install-db', ...this.mysqlFlags, '--auth-root-authentication-method=normal');
    } else {
      const setup = join(this.folder, 'setup.sql');
      writeFileSync(setup, 'CREATE DATABASE test;');
      await run('mysqld', ...this.mysqlFlags, '--initialize-insecure', `--init-file=${setup}`);
    }
    this.port = await freePort();
    await this.start();
  }

  async start() {
    const flags = POSTGRES
      ? ['-D', this.data, '-h', '127.0.0.1', '-p', `${this.port}`, '-k', this.folder, '-F']
      : [
          ...this.mysqlFlags,
          '--bind-address=127.0.0.1',
          `--port=${this.port}`,
          `--socket=${join(this.folder, 'socket')}`,
          '--character-set-server=utf8mb4',
          // A commit outlives the server's process without a wait for the disk.
          '--innodb-flush-log-at-trx-commit=2',
        ];
    const child = spawn(find(POSTGRES ? 'postgres' : `${DB}d`), flags, {
      ...this.context,
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    this.child = child;
    let log = '';
    child.stderr.on('data', (chunk) => (log = (log + chunk).slice(-2000)));
    await until('the server answers', () => {
      if (!this.running) throw new Error(`The server did not start:\n${log}`);
      return this.query('SELECT 1').catch(() => false);
    });
  }

  private get running() {
    return this.child?.exitCode === null && this.child.signalCode === null;
  }

  /** A shutdown says goodbye to its clients. After a crash, the next start must recover. */
  async stop(how: 'shutdown' | 'crash') {
    if (!this.running) return;
    const signals = POSTGRES ? { shutdown: 'SIGINT', crash: 'SIGQUIT' } : { shutdown: 'SIGTERM', crash: 'SIGKILL' };
    this.child.kill(signals[how] as NodeJS.Signals);
    await until('the server has stopped', () => !this.running);
  }

  async remove() {
    await this.stop('crash');
    rmSync(this.folder, { recursive: true, force: true });
  }

  /** Runs a statement on a connection of its own, outside any pool that is under test. */
  async query(sql: string): Promise<any[]> {
    const admin = await new DataSource({ type: DB as 'postgres', ...addressAt(this.port) }).initialize();
    return admin.query(sql).finally(() => admin.destroy());
  }

  /** The ids of the connections that are running {@link SLEEP}. */
  async sleepers(): Promise<number[]> {
    const rows = await this.query(
      POSTGRES
        ? "SELECT pid AS id FROM pg_stat_activity WHERE wait_event = 'PgSleep'"
        : "SELECT id FROM information_schema.processlist WHERE state = 'User sleep'",
    );
    return rows.map(({ id }) => Number(id));
  }

  /** Ends a connection, as an administrator would. */
  terminate(id: number) {
    return this.query(POSTGRES ? `SELECT pg_terminate_backend(${id})` : `KILL CONNECTION ${id}`);
  }

  /** Stops a connection's statement and leaves it open, as a MySQL shutdown may do first. */
  interrupt(id: number) {
    return this.query(POSTGRES ? `SELECT pg_cancel_backend(${id})` : `KILL QUERY ${id}`);
  }
}

/** A condition that takes longer than any test may. On MySQL, a bare SLEEP that is cancelled just ends early. */
export const SLEEP = {
  postgres: '(SELECT 1 FROM pg_sleep(600)) = 1',
  mariadb: 'SLEEP(600) = 0',
  mysql: '(SELECT 1 FROM (SELECT SLEEP(600)) AS nap) = 1',
}[DB];
