// Reads the code and the URLs of docs/from-nestjs-paginate.md.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { BENCH } from '../support/prepare.js';

const TEXT = readFileSync(join(BENCH, '../docs/from-nestjs-paginate.md'), 'utf8').replaceAll('\r\n', '\n');

/** All the guide's TypeScript, as one text. */
export const CODE = Array.from(TEXT.matchAll(/^```ts\n([^]*?)^```/gm), ([, code]) => code).join('\n');

/** Runs the guide's code, which has no imports, with `names` in scope. */
export function evaluate(code, names) {
  const compilerOptions = { target: 'ES2023', module: 'ESNext', experimentalDecorators: true };
  const { outputText } = ts.transpileModule(code.replaceAll(/^export /gm, ''), { compilerOptions });
  const run = new Function(...Object.keys(names), `${outputText}; return { config, CatsController, filternaut };`);
  return run(...Object.values(names));
}

function urlIn(cell) {
  const url = /^`([^`]+)`$/.exec(cell)?.[1];
  if (!url) throw new Error(`A cell of the guide must hold one URL and nothing else: ${cell}`);
  return url;
}

/** A row holds for one database if its heading or its note says "on PostgreSQL" or "on SQLite". */
const databaseIn = (text) => /\bon (postgres|sqlite)/i.exec(text)?.[1].toLowerCase();

/** The rows of the tables under a heading. `part` is the nearest heading, and `third` the text of the third cell. */
function rowsUnder(heading) {
  const section = TEXT.split(/^## /m).find((text) => text.startsWith(`${heading}\n`)) ?? '';
  const rows = section.split(/^### /m).flatMap((text) => {
    const lines = text.split('\n');
    return lines
      .filter((line) => line.startsWith('|') && !/^\| (nestjs-paginate|-+) /.test(line))
      .map((line) => line.split('|').map((cell) => cell.trim()))
      .map(([, peer, ours, third]) => ({ part: lines[0], peer: urlIn(peer), ours: urlIn(ours), third }));
  });
  if (rows.length === 0) throw new Error(`The guide has no URLs under "${heading}".`);
  return rows;
}

export const SAME = rowsUnder('URLs that give the same rows').map(({ part, peer, ours, third }) => ({
  peer,
  ours,
  wrong: third ? urlIn(third) : undefined,
  only: databaseIn(part),
}));

export const DIFFERENT = rowsUnder('URLs that give other replies').map(({ peer, ours, third }) => ({
  peer,
  ours,
  status: Number(/\b4\d\d\b/.exec(third)?.[0] ?? 200),
  only: databaseIn(third),
}));
