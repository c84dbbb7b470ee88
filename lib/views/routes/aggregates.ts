// What `@Aggregates` declares on one route: its groups, its measures and the parameters that choose among them.
import type { EntityMetadata } from 'typeorm';
import type { OrderingField } from '../../backends/context.js';
import { byPublicName, type OrderingBackend, publicName } from '../../backends/ordering.backend.js';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { arrayOf, type Parameter } from '../../common/openapi.js';
import { resolveOrderPath } from '../../sql/builders/ordering.js';
import { type Period, PERIODS } from '../../sql/dialects/dialect.js';
import { type Path, resolveMeasure } from '../../sql/model/paths.js';
import type { GroupByField, Measure } from '../../sql/reads/group-query.js';
import type { Route } from './route.js';

/** The measure that every group has. */
export const COUNT: Measure = { name: 'count', path: undefined };

/** The groups and the measures that a client may choose, by their public names. `count` is the first measure. */
export interface AllowedAggregates {
  readonly groups: ReadonlyMap<string, GroupByField>;
  readonly measures: ReadonlyMap<string, Measure>;
}

/** The groups that are known with no request. */
function declaredGroups({ declarations }: Route): readonly OrderingField[] {
  const { groups = [] } = declarations.aggregates ?? {};
  return typeof groups === 'function' ? [] : groups;
}

/** Resolves a route's measures and these groups, or throws a `ConfigurationError` that says why one cannot work. */
export function resolveAggregates(
  route: Route,
  entity: EntityMetadata,
  fields = declaredGroups(route),
): AllowedAggregates {
  const { options, declarations } = route;
  const groups = new Map<string, GroupByField>();
  for (const [name, { path, ...sorting }] of byPublicName(fields)) {
    groups.set(name, { name, path: resolveOrderPath(entity, path, options, 'grouped'), period: undefined, ...sorting });
  }
  const measures = new Map([[COUNT.name, COUNT]]);
  for (const [key, field] of Object.entries(declarations.aggregates?.measures ?? {})) {
    const name = publicName(key);
    if (measures.has(name)) {
      throw new ConfigurationError(`Each group already has the measure "${name}". Give yours another name.`);
    }
    measures.set(name, { name, path: resolveMeasure(entity, name, field, options) });
  }
  const clash = [...groups.keys()].find((name) => measures.has(name));
  if (clash !== undefined) {
    throw new ConfigurationError(
      `"${clash}" is the name of a group and of a measure. Rename one, as in groups: [{ otherName: '${groups.get(clash)!.path.text}' }].`,
    );
  }
  return { groups, measures };
}

/** The paths of some groups and measures. */
export function aggregatePathsOf({ groups, measures }: AllowedAggregates): Path[] {
  return [...groups.values(), ...measures.values()].flatMap(({ path }) => path ?? []);
}

/** The periods by which a group may be cut. */
export function periodsOf({ path: { type } }: GroupByField): readonly Period[] {
  return type.kind === 'date' || type.kind === 'datetime' ? PERIODS : [];
}

const orderingKeys = new WeakMap<Route, string>();

/** The parameter that orders groups. It is the one that orders the list. */
export function orderingKeyOf(route: Route): string {
  return memo(orderingKeys, route, () => {
    const backends = [...route.backends, ...(route.options.alwaysBackends ?? [])].map((backend) =>
      route.injector.instanceForSettings(backend),
    );
    const backend = backends.find(({ runsDeclaration }) => runsDeclaration === 'orderingFields');
    return (backend as OrderingBackend | undefined)?.orderingParam ?? route.names.ordering;
  });
}

/** The parameters that choose groups, measures and their order. They list their values where those are known with no request. */
export function aggregateParameters(route: Route, entity: EntityMetadata | undefined): Parameter[] {
  const allowed = entity && resolveAggregates(route, entity);
  const groups = typeof route.declarations.aggregates?.groups === 'function' ? undefined : allowed?.groups;
  const measures = allowed && [...allowed.measures.keys()];
  const listOf = (names: readonly string[] | undefined): Parameter['schema'] =>
    arrayOf({ type: 'string', enum: names?.length ? names : undefined });
  const spellings = (group: GroupByField): string[] => [
    group.name,
    ...periodsOf(group).map((period) => `${group.name}:${period}`),
  ];
  return [
    {
      name: route.names.group,
      schema: listOf(groups && [...groups.values()].flatMap(spellings)),
      description: 'What to group the rows by. Without it, there is one row of totals.',
    },
    {
      name: route.names.measures,
      schema: listOf(measures),
      description: 'The measures to show besides "count". Default: all.',
    },
    {
      name: orderingKeyOf(route),
      schema: listOf(groups && [...groups.keys(), ...measures!].flatMap((name) => [name, `-${name}`])),
      description: 'The groups and measures to order by. A minus sign reverses one. Default: the groups.',
    },
  ];
}
