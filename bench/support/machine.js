import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { POOL_SIZE } from './databases.js';
import { versionOf } from './prepare.js';

export async function describeMachine({ db, database, dataSource }) {
  const [{ version }] = await dataSource.query(database.version);
  const memory = Math.round(totalmem() / 2 ** 30);
  const packages = ['@nestjs/core', 'typeorm', database.driver, 'nestjs-paginate'];
  return [
    `- Hardware: ${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${memory} GB, ${type()}`,
    `- Database: ${version}, ${db === 'sqlite' ? 'in a file' : `with a pool of ${POOL_SIZE}`}`,
    `- Software: Node ${process.versions.node}, ${packages.map((name) => `${name} ${versionOf(name)}`).join(', ')}`,
  ].join('\n');
}
