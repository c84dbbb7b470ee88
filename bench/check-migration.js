// Checks docs/from-nestjs-paginate.md against the real nestjs-paginate, with the code and the URLs of that page.
// It runs on SQLite and PostgreSQL. Name one of them as an argument to run only there.
import { prepare } from './support/prepare.js';

const DATABASES = ['sqlite', 'postgres'];
const chosen = process.argv.slice(2);
if (!chosen.every((db) => DATABASES.includes(db))) {
  console.error(`Usage: node bench/check-migration.js [${DATABASES.join('|')}]`);
  process.exit(2);
}

// On PostgreSQL the process's zone decides how a date-time is stored, and the guide's dates are in UTC.
process.env.TZ = 'UTC';
prepare();

// This imports the library, which exists only after the build.
const { compareOn } = await import('./migration/compare.js');
for (const db of chosen.length > 0 ? chosen : DATABASES) compareOn(db);
