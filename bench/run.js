import { parseArgs } from 'node:util';
import { prepare } from './support/prepare.js';
import { SERVERS } from './support/servers.js';

const PARTS = [
  'scenarios',
  'extras',
  'ranking',
  'tenants',
  'writes',
  'hooks',
  'overhead',
  'parsing',
  'heap',
  'http',
  'scale',
  'exports',
  'costs',
];
const USAGE = `Usage: npm run bench -- [--quick] [--db ${Object.keys(SERVERS).join('|')}] [--only ${PARTS.join(',')}]`;

function readOptions() {
  try {
    const { quick, db, only } = parseArgs({
      options: { quick: { type: 'boolean' }, db: { type: 'string', default: 'postgres' }, only: { type: 'string' } },
    }).values;
    if (quick && only) throw new Error('--quick runs only the scenarios, so it takes no --only.');
    if (!Object.hasOwn(SERVERS, db)) throw new Error(`Unknown database "${db}".`);
    const parts = quick ? ['scenarios'] : (only?.split(',') ?? PARTS);
    for (const part of parts) if (!PARTS.includes(part)) throw new Error(`Unknown part "${part}".`);
    return { quick, db, parts };
  } catch (error) {
    console.error(`${error.message}\n${USAGE}`);
    process.exit(2);
  }
}

const { quick, db, parts } = readOptions();
prepare();

// The sample's entities choose their column types by this when they load, and they exist only after the build.
process.env.DATABASE_URL = SERVERS[db];
const { openStage } = await import('./support/stage.js');
const { describeMachine } = await import('./support/machine.js');

const modules = Object.fromEntries(
  await Promise.all(PARTS.map(async (part) => [part, await import(`./parts/${part}.js`)])),
);

const stage = await openStage(db, 100_000);
try {
  console.log(await describeMachine(stage.store));
  for (const part of parts) await modules[part].run(stage, { quick });
} finally {
  await stage.close();
}
