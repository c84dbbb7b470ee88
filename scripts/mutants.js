// Shows that the property tests can fail: breaks the library in a copy of the repository, one way at a time, and
// expects them to notice.
//
//   node scripts/mutants.js           runs every mutant
//   node scripts/mutants.js NAME      runs those whose name contains NAME, such as "law 6"
//   node scripts/mutants.js --check   runs no test, and checks that each mutant's text is still in its file
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

// Each replaces `from` with `to` in a file of lib/. The laws are those of docs/guarantees.md.
const MUTANTS = [
  {
    name: 'law 3: an overridden getObject hides the shown children from a listener',
    file: 'views/hooks/detail.ts',
    from: 'await catchUpWithListeners(context, display.presentation, row);',
    to: '',
    spec: 'one-path',
    test: 'only calls super',
  },
  {
    name: 'law 3: joined children come in any order',
    file: 'sql/reads/fetch.ts',
    from: 'orderSql(dialect, [...keys, ...childKeys])',
    to: 'orderSql(dialect, keys)',
    spec: 'one-path',
    test: 'give the same replies',
  },
  {
    name: 'not() drops the rows with NULL',
    file: 'sql/compiler/predicate.ts',
    from: ') IS NOT TRUE`',
    to: ') IS FALSE`',
    spec: 'conditions',
    test: 'split the rows between them',
  },
  {
    name: 'separately() is about one related row',
    file: 'sql/compiler/compile.ts',
    from: 'all(q.children.map((child) => this.fromRoot(child)))',
    to: "this.fromRoot({ kind: 'and', children: q.children })",
    spec: 'conditions',
    test: 'for conditions that share a relation',
  },
  {
    name: "a builder's orWhere escapes its brackets",
    file: 'sql/typeorm/clauses.ts',
    from: '...isolated(map.wheres), {',
    to: '...map.wheres, {',
    spec: 'conditions',
    test: 'no tree widens a scope',
  },
  {
    name: '* and ? are wildcards',
    file: 'sql/dialects/sqlite.ts',
    from: "text.replaceAll(/[*?[]/g, '[$&]')",
    to: "text.replaceAll('[', '[[]')",
    spec: 'conditions',
    test: 'for text lookups',
  },
  {
    name: 'a cursor skips the rows that tie',
    file: 'sql/reads/keyset.ts',
    from: 'any([values, tied()])',
    to: 'values',
    spec: 'pagination',
    test: 'cursors visit each row once.* as entities',
  },
  {
    name: 'a facet counts a row once for each related row',
    file: 'sql/reads/facets.ts',
    from: 'distinct(mayRepeatRows(pairs))',
    to: 'distinct(false)',
    spec: 'facets',
    test: "a facet's count.* one related row",
  },
  {
    name: 'law 1: a foreign key shows that a hidden row exists',
    file: 'sql/compiler/row.ts',
    from: ' || visibility.hides(metadata);',
    to: ';',
    spec: 'hidden-rows',
    test: 'hidden rows have no effect',
  },
  {
    name: "law 1: the app's joins select hidden rows",
    file: 'sql/builders/apply-rules.ts',
    from: 'if (hiding.length === 0) return builder;',
    to: 'if (hiding.length >= 0) return builder;',
    spec: 'hidden-rows',
    test: 'hidden rows have no effect',
  },
  {
    name: 'law 1: a client orders, groups or searches by a hidden field',
    file: 'sql/visibility/client-paths.ts',
    from: 'visibility.hasFieldRules && readsHidden(visibility, entity, path)',
    to: 'false',
    spec: 'hidden-fields',
    test: 'hidden fields have no effect',
  },
  {
    name: 'law 2: a bulk route has the guards of its action, but not the metadata that they read',
    file: 'views/routes/routing.ts',
    from: 'for (const key of accessKeysOf(source))',
    to: 'for (const key of accessKeysOf(source).filter((key) => key === NEST_KEYS.guards))',
    spec: 'other-routes',
    test: 'no way round destroy',
  },
  {
    name: 'law 2: a PUT creates without the guards of create',
    file: 'views/steps/admit.ts',
    from: 'await route.injector.runGuards(execution, other.handler);',
    to: '',
    spec: 'other-routes',
    test: 'no way round create',
  },
  {
    name: 'law 2: an export skips the filters and the policy',
    file: 'views/actions/reads.ts',
    from: 'answerWithExport(context, filtered, renderer)',
    to: 'answerWithExport(context, builder, renderer)',
    spec: 'other-routes',
    test: 'an export is no way round the list',
  },
  {
    name: 'law 2: an aggregate lacks the guards and permissions of the list',
    file: 'views/declarations/action-table.ts',
    from: "suffix: 'aggregate', follows: 'list'",
    to: "suffix: 'aggregate'",
    spec: 'other-routes',
    test: 'an aggregate is no way round the list',
  },
  {
    name: 'law 2: a nested write deletes a child that the caller may not',
    file: 'views/writes/nested-rows.ts',
    from: 'if (isRefused) throw',
    to: 'if (false) throw',
    spec: 'other-routes',
    test: 'a nested write is no way round',
  },
  {
    name: "law 3: a list's column skips its transformer",
    file: 'sql/reads/reader.ts',
    from: 'set(object, hydrate(raw[name]))',
    to: 'set(object, column.transformer ? raw[name] : hydrate(raw[name]))',
    spec: 'mappings',
    test: 'a row looks the same',
  },
  {
    name: "law 3: a list's rows skip their load listeners",
    file: 'sql/reads/loader.ts',
    from: 'await runLoadListeners(runner, selection.metadata, objects);',
    to: '',
    spec: 'mappings',
    test: 'a row looks the same',
  },
  {
    name: 'law 3: children that a join has loaded pass their limit',
    file: 'sql/reads/load-missing.ts',
    from: 'matching.slice(0, criteria.limit)',
    to: 'matching',
    spec: 'mappings',
    test: 'a row looks the same',
  },
  {
    name: 'law 4: a write removes the links that are past the limit',
    file: 'views/writes/levels.ts',
    from: 'criteria: criteria?.get(prefix + relation.propertyPath),',
    to: '',
    spec: 'mappings',
    test: 'a PUT of what a GET shows',
  },
  {
    name: 'law 4: a value that is sent back counts as a change',
    file: 'sql/writes/tracked-row.ts',
    from: 'return value !== undefined && !this.holds(column, value);',
    to: 'return value !== undefined && !column.isPrimary;',
    spec: 'mappings',
    test: 'a PUT of what a GET shows',
  },
  {
    name: 'law 5: a link that a body drops stays',
    file: 'sql/writes/store.ts',
    from: 'const dropped = await linksThat(false);',
    to: 'const dropped: Link[] = [];',
    spec: 'mappings',
    test: 'a write stores what save stores',
  },
  {
    name: "law 6: cached SQL keeps the first caller's values",
    file: 'sql/plans/cache.ts',
    from: 'if (index !== undefined) slots.push([name, index]);',
    to: 'if (index !== undefined) constants[name] = value;',
    spec: 'caches',
    test: 'a cache never changes the answer of a list',
  },
  {
    name: 'law 6: aggregates with other groups share their SQL',
    file: 'sql/reads/groups.ts',
    from: '...groups.map(',
    to: '...groups.slice(1).map(',
    spec: 'caches',
    test: 'a cache never changes the answer of an aggregate',
  },
  {
    name: 'law 7: a child that a join left out counts as left out by the body',
    file: 'views/writes/levels.ts',
    from: 'shownBy: queryset,',
    to: '',
    spec: 'named-changes',
    test: 'a write changes only what it names',
  },
  {
    name: 'law 8: validation is not repeated for a row that has changed',
    file: 'views/writes/bodies.ts',
    from: 'looksAtRows: level.validatesRow,',
    to: '',
    spec: 'races',
    test: 'act as one after the other',
  },
  {
    name: 'law 9: a reply that an interceptor made skips the permissions',
    file: 'views/boot/interceptor.ts',
    from: 'if (!isCovered || ',
    to: 'if (!isCovered || !opened || ',
    spec: 'interceptors',
    test: 'no reply leaves unless',
  },
];

const root = fileURLToPath(new URL('..', import.meta.url));

/** Reports each mutant whose text is not in its file, and returns whether there is none. */
function allMatch(mutants) {
  const stale = mutants.filter(({ file, from }) => {
    const path = join(root, 'lib', file);
    return !existsSync(path) || !readFileSync(path, 'utf8').includes(from);
  });
  for (const { name, file, from } of stale) console.error(`STALE     ${name}\n          lib/${file} lacks: ${from}`);
  return stale.length === 0;
}

/** Runs the tests of these mutants on SQLite, and returns Jest's report. */
function runTests(copy, mutants) {
  const jest = ['--experimental-vm-modules', 'node_modules/jest/bin/jest.js', '--runInBand', '--json'];
  const files = mutants.map(({ spec }) => `test/properties/${spec}.spec.ts`);
  const names = mutants.map(({ test }) => test).join('|');
  const { stdout, stderr } = spawnSync(process.execPath, [...jest, ...new Set(files), '-t', names], {
    cwd: copy,
    env: { ...process.env, TEST_DB: 'sqlite' },
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  const report = stdout && JSON.parse(stdout);
  if (!report || report.numRuntimeErrorTestSuites > 0) throw new Error(`The tests did not run:\n${stderr}`);
  if (report.numPassedTests + report.numFailedTests === 0) throw new Error(`No test has the name "${names}".`);
  return report;
}

/** Whether the test fails on a wrong result. A mutant that merely throws shows nothing. */
function isCaught(copy, mutant) {
  const path = join(copy, 'lib', mutant.file);
  const source = readFileSync(path, 'utf8');
  writeFileSync(path, source.split(mutant.from).join(mutant.to));
  const { testResults } = runTests(copy, [mutant]);
  writeFileSync(path, source);
  return testResults.some(({ message }) => message.includes('Counterexample') && message.includes('expect('));
}

function run(mutants) {
  const copy = mkdtempSync(join(tmpdir(), 'filternaut-mutants-'));
  try {
    const filter = (path) => basename(path) !== 'node_modules';
    for (const name of ['lib', 'sample', 'test', 'jest.config.js', 'package.json', 'tsconfig.json']) {
      cpSync(join(root, name), join(copy, name), { recursive: true, filter });
    }
    symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'), 'junction');

    if (!runTests(copy, mutants).success) throw new Error('The tests fail with nothing broken.');
    for (const mutant of mutants) {
      const caught = isCaught(copy, mutant);
      console.log(`${caught ? 'caught  ' : 'SURVIVED'}  ${mutant.name}`);
      if (!caught) process.exitCode = 1;
    }
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}

const { values, positionals } = parseArgs({ options: { check: { type: 'boolean' } }, allowPositionals: true });
const wanted = positionals.join(' ');
const chosen = MUTANTS.filter(({ name }) => name.includes(wanted));
if (chosen.length === 0) {
  console.error(`No mutant's name contains "${wanted}". The names are:\n${MUTANTS.map(({ name }) => name).join('\n')}`);
  process.exitCode = 1;
} else if (!allMatch(chosen)) {
  process.exitCode = 1;
} else if (values.check) {
  console.log(`The text of each of ${chosen.length} mutants is in its file.`);
} else {
  run(chosen);
}
