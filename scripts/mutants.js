// Shows that the property tests can fail: breaks the library in a copy of the repository, one way at a time, and
// expects them to notice. Usage: node scripts/mutants.js [part of a mutant's name]
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const MUTANTS = [
  {
    name: 'not() drops the rows with NULL',
    file: 'sql/compiler/predicate.ts',
    from: ') IS NOT TRUE`',
    to: ') IS FALSE`',
    test: 'split the rows between them',
  },
  {
    name: 'separately() is about one related row',
    file: 'sql/compiler/compile.ts',
    from: 'all(q.children.map((child) => this.scope(child)))',
    to: "this.scope({ kind: 'and', children: q.children })",
    test: 'for conditions that share a relation',
  },
  {
    name: "a builder's orWhere escapes its brackets",
    file: 'sql/typeorm/clauses.ts',
    from: '...sealed(map.wheres), {',
    to: '...map.wheres, {',
    test: 'no tree widens a scope',
  },
  {
    name: '* and ? are wildcards',
    file: 'sql/dialects/sqlite.ts',
    from: "text.replaceAll(/[*?[]/g, '[$&]')",
    to: "text.replaceAll('[', '[[]')",
    test: 'for text lookups',
  },
  {
    name: 'a cursor skips the rows that tie',
    file: 'sql/reads/keyset.ts',
    from: 'any([values, tied()])',
    to: 'values',
    test: 'cursors visit each row once.* as entities',
  },
  {
    name: 'a facet counts a row once for each related row',
    file: 'sql/reads/facets.ts',
    from: 'distinct(multiplies(pairs))',
    to: 'distinct(false)',
    test: "a facet's count.* one related row",
  },
  {
    name: 'a foreign key shows that a hidden row exists',
    file: 'sql/compiler/row.ts',
    from: ' || visibility.hides(metadata);',
    to: ';',
    test: 'hidden rows have no effect',
  },
  {
    name: "the app's joins select hidden rows",
    file: 'sql/visibility/restrict.ts',
    from: 'if (hiding.length === 0) return builder;',
    to: 'if (hiding.length >= 0) return builder;',
    test: 'hidden rows have no effect',
  },
  {
    name: 'a bulk route has the guards of its action, but not the metadata that they read',
    file: 'views/routes/routing.ts',
    from: 'for (const key of accessKeysOf(source))',
    to: 'for (const key of accessKeysOf(source).filter((key) => key === KEYS.guards))',
    test: 'no way round destroy',
  },
  {
    name: 'a PUT creates without the guards of create',
    file: 'views/steps/admit.ts',
    from: 'await route.injector.runGuards(execution, other.handler);',
    to: '',
    test: 'no way round create',
  },
  {
    name: "a list's column skips its transformer",
    file: 'sql/reads/reader.ts',
    from: 'set(object, hydrate(raw[name]))',
    to: 'set(object, column.transformer ? raw[name] : hydrate(raw[name]))',
    test: 'a row looks the same',
  },
  {
    name: "a list's rows skip their load listeners",
    file: 'sql/reads/loader.ts',
    from: "await runner.broadcaster.broadcast('Load', selection.metadata, objects);",
    to: '',
    test: 'a row looks the same',
  },
  {
    name: 'children that a join has loaded pass their limit',
    file: 'sql/reads/complete.ts',
    from: 'matching.slice(0, choice.limit)',
    to: 'matching',
    test: 'a row looks the same',
  },
  {
    name: 'a write removes the links that are past the limit',
    file: 'views/writes/links.ts',
    from: 'keepShown ? await keepShown(item, readable!) : readable',
    to: 'readable',
    test: 'a PUT of what a GET shows',
  },
  {
    name: 'a link that stays NULL counts as a change',
    file: 'sql/writes/baseline.ts',
    from: 'if (now === null) withhold(entity, relation);',
    to: 'if (now === null) return true;',
    test: 'a PUT of what a GET shows',
  },
  {
    name: 'a cascade writes a row that is only linked',
    file: 'views/writes/writer.ts',
    from: 'for (const row of linked) baseline.record(relation.inverseEntityMetadata, row);',
    to: '',
    test: 'a write stores what save stores',
  },
  {
    name: 'an export skips the filters and the policy',
    file: 'views/actions/reads.ts',
    from: 'answerWithExport(context, filtered, renderer)',
    to: 'answerWithExport(context, builder, renderer)',
    test: 'an export is no way round the list',
  },
].filter(({ name }) => name.includes(process.argv[2] ?? ''));

const root = fileURLToPath(new URL('..', import.meta.url));
const copy = mkdtempSync(join(tmpdir(), 'filternaut-mutants-'));

/** Runs the tests of these names on SQLite, and returns Jest's report. */
function runTests(names) {
  const jest = ['--experimental-vm-modules', 'node_modules/jest/bin/jest.js', '--runInBand', '--json'];
  const files = 'test/properties/(conditions|pagination|facets|hidden-rows|other-routes|mappings)';
  const { stdout, stderr } = spawnSync(process.execPath, [...jest, files, '-t', names.join('|')], {
    cwd: copy,
    env: { ...process.env, TEST_DB: 'sqlite' },
    encoding: 'utf8',
  });
  const report = stdout && JSON.parse(stdout);
  if (!report || report.numRuntimeErrorTestSuites > 0) throw new Error(`The tests did not run:\n${stderr}`);
  return report;
}

/** Whether the test fails on a wrong result. A mutant that merely throws shows nothing. */
function isCaught({ file, from, to, test }) {
  const path = join(copy, 'lib', file);
  const source = readFileSync(path, 'utf8');
  if (!source.includes(from)) throw new Error(`lib/${file} no longer holds "${from}". Update this script.`);
  writeFileSync(path, source.split(from).join(to));
  const { testResults } = runTests([test]);
  writeFileSync(path, source);
  return testResults.some(({ message }) => message.includes('Counterexample') && message.includes('expect('));
}

try {
  const filter = (path) => basename(path) !== 'node_modules';
  for (const name of ['lib', 'sample', 'test', 'jest.config.js', 'package.json', 'tsconfig.json']) {
    cpSync(join(root, name), join(copy, name), { recursive: true, filter });
  }
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'), 'junction');

  if (!runTests(MUTANTS.map(({ test }) => test)).success) throw new Error('The tests fail with nothing broken.');
  for (const mutant of MUTANTS) {
    const caught = isCaught(mutant);
    console.log(`${caught ? 'caught  ' : 'SURVIVED'}  ${mutant.name}`);
    if (!caught) process.exitCode = 1;
  }
} finally {
  rmSync(copy, { recursive: true, force: true });
}
