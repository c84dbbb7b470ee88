import type { INestApplicationContext } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { REGISTRY } from '../../backends/require-module.js';
import { ConfigurationError } from '../../common/errors.js';
import { missingIndexes } from '../../sql/indexes/missing.js';
import { dataSourceOf } from '../../sql/typeorm/builder.js';
import { databaseNameOf } from '../../sql/typeorm/driver.js';
import type { Registry } from '../boot/registry.js';
import type { ResolvedRoute } from '../routes/resolved-route.js';
import { demandsOf, type IndexUse } from './uses.js';

/** An index that the database lacks. */
export interface IndexAdvice {
  /** The name of the data source in Nest, or `default`. One that Nest does not provide has the name of its database. */
  readonly dataSource: string;
  /** The table's name, after its schema if it has one. */
  readonly table: string;
  /** The names in the database of the index's columns, in order. */
  readonly columns: readonly string[];
  /** The `CREATE INDEX` statement. */
  readonly sql: string;
  /** What it would serve. */
  readonly uses: readonly IndexUse[];
}

function resolvedRoutesOf(app: INestApplicationContext): readonly ResolvedRoute[] {
  // Nest may end the process if it is asked for a provider that the app lacks.
  if (![...app.get(ModulesContainer).values()].some(({ providers }) => providers.has(REGISTRY))) {
    throw new ConfigurationError(
      'adviseIndexes needs FilternautModule. Add FilternautModule.forRoot() to the imports of your root module.',
    );
  }
  const { resolvedRoutes } = app.get<symbol, Registry>(REGISTRY, { strict: false });
  if (!resolvedRoutes) throw new ConfigurationError('adviseIndexes needs an initialised app. Call app.init() first.');
  return resolvedRoutes;
}

/**
 * Reads the indexes of the app's databases, and returns those that its routes need and that are missing: for filters,
 * search, orderings, look-up fields and foreign keys. It changes nothing. The app must be initialised.
 *
 * @example
 * ```ts
 * import type { INestApplicationContext } from '@nestjs/common';
 *
 * async function printMissingIndexes(app: INestApplicationContext) {
 *   for (const { sql, uses } of await adviseIndexes(app)) {
 *     console.log(`${sql}; -- ${uses.map(({ route, path }) => `${route} ${path}`).join(', ')}`);
 *   }
 * }
 * ```
 */
export async function adviseIndexes(app: INestApplicationContext): Promise<IndexAdvice[]> {
  const resolvedRoutes = resolvedRoutesOf(app);
  const demands = resolvedRoutes.flatMap(demandsOf);
  const advice: IndexAdvice[] = [];
  for (const dataSource of new Set(demands.map(({ need }) => dataSourceOf(need.entity)))) {
    const name = resolvedRoutes[0]!.route.injector.dataSourceName(dataSource) ?? databaseNameOf(dataSource) ?? '';
    const own = demands.filter(({ need }) => dataSourceOf(need.entity) === dataSource);
    for (const index of await missingIndexes(dataSource, own)) {
      const uses = [...new Map(index.uses.map((use) => [JSON.stringify(use), use])).values()];
      advice.push({ dataSource: name, ...index, uses });
    }
  }
  return advice;
}
