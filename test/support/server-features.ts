// What the server under test offers. Jest must know that before it lists the tests, so a child process asks and we wait.
import { test } from '@jest/globals';
import { execFileSync } from 'node:child_process';
import { ADMIN_URL, DB } from './database.js';

const POSTGRES = `
  const client = new (require('pg').Client)(process.env.SERVER_URL);
  client.connect()
    .then(() => client.query("SELECT name FROM pg_available_extensions UNION SELECT typname FROM pg_type UNION SELECT 'icu' FROM pg_collation WHERE collprovider = 'i'"))
    .then(({ rows }) => console.log(rows.map(({ name }) => name).join()))
    .finally(() => client.end());`;

const MYSQL = `
  const client = require('mysql2').createConnection(process.env.SERVER_URL).promise();
  const types = { uuid: 'uuid', inet4: 'inet4', inet6: 'inet6', vector: 'vector(3)' };
  const has = (name) => client.query('CREATE TEMPORARY TABLE has_' + name + ' (value ' + types[name] + ')').then(() => name, () => '');
  Promise.all(Object.keys(types).map(has)).then((names) => console.log(names.join())).finally(() => client.end());`;

let features: string[] | undefined;

/** Whether the server has a type or an extension of this name, or `icu`. */
function serverHas(feature: string) {
  if (DB === 'sqlite') return false;
  features ??= execFileSync(process.execPath, ['-e', DB === 'postgres' ? POSTGRES : MYSQL], {
    env: { ...process.env, SERVER_URL: ADMIN_URL },
    encoding: 'utf8',
  })
    .trim()
    .split(',');
  return features.includes(feature);
}

/** `test`, or a skipped one whose title says what the server lacks. */
export function testWith(feature: string | undefined, title: string, body: () => Promise<void>) {
  if (feature === undefined || serverHas(feature)) test(title, body);
  else test.skip(`${title} (the server lacks ${feature})`, body);
}
