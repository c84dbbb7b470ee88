// Reads `?group=`, `?measures=` and `?ordering=` on an aggregate route.
import type { EntityMetadata } from 'typeorm';
import { publicName } from '../../backends/ordering.backend.js';
import { ErrorBag } from '../../common/error-bag.js';
import { memo } from '../../common/memo.js';
import { chooseFrom, excerpt } from '../../common/wording.js';
import { refuse } from '../../fields/field.js';
import { type OrderTerm, parseTerm } from '../../sql/model/order-term.js';
import type { GroupByField, Grouping, Measure } from '../../sql/reads/group-query.js';
import { admitPaths, loadPaths } from '../../sql/visibility/client-paths.js';
import type { RequestContext } from '../request/context.js';
import { type AllowedAggregates, COUNT, orderingKeyOf, periodsOf, resolveAggregates } from '../routes/aggregates.js';

/** A grouping, and the names that a reply shows of it. It may have further measures, which it is only ordered by. */
interface AskedGrouping extends Grouping {
  readonly shown: readonly string[];
}

/** Splits `invoiceDate:month`. */
function split(text: string): [name: string, period: string | undefined] {
  const [name, ...rest] = text.split(':').map((part) => part.trim());
  return [publicName(name!), rest.length > 0 ? rest.join(':').toLowerCase() : undefined];
}

function choicesAmong(groups: AllowedAggregates['groups']): string {
  if (groups.size === 0) return 'This route has only totals.';
  const date = [...groups.values()].find((group) => periodsOf(group).length > 0);
  return chooseFrom(groups.keys()) + (date ? ` A date may have a period, as in ${date.name}:month.` : '');
}

function readGroups(texts: readonly string[], { groups }: AllowedAggregates): GroupByField[] {
  const chosen = new Map<string, GroupByField>();
  for (const text of texts) {
    const [name, asked] = split(text);
    const group = groups.get(name) ?? refuse(`Cannot group by "${excerpt(name)}". ${choicesAmong(groups)}`);
    const periods = periodsOf(group);
    const period = periods.find((known) => known === asked);
    if (asked !== undefined && periods.length === 0) refuse(`"${name}" is no date, so it takes no period.`);
    if (asked !== undefined && !period) refuse(`"${excerpt(asked)}" is not a period. ${chooseFrom(periods)}`);
    if (memo(chosen, name, () => ({ ...group, period })).period !== period) {
      refuse(`"${name}" is given with two periods. Choose one.`);
    }
  }
  return [...chosen.values()];
}

function readMeasures(texts: readonly string[], { measures }: AllowedAggregates): Measure[] {
  const find = (text: string): Measure =>
    measures.get(publicName(text)) ?? refuse(`"${excerpt(text)}" is not a measure. ${chooseFrom(measures.keys())}`);
  return texts.length > 0 ? [...new Set([COUNT, ...texts.map(find)])] : [...measures.values()];
}

/** `chosen` is absent if the groups were refused, and any declared group then passes. */
function readOrdering(
  texts: readonly string[],
  allowed: AllowedAggregates,
  chosen: readonly GroupByField[] | undefined,
): OrderTerm[] {
  const groups = chosen ?? [...allowed.groups.values()];
  const terms = new Map<string, OrderTerm>();
  for (const { path: text, descending } of texts.map(parseTerm)) {
    const [name, period] = split(text);
    const group = groups.find((group) => group.name === name && (!chosen || !period || period === group.period));
    if (!group && allowed.groups.has(name)) {
      refuse(`Cannot order by "${excerpt(text)}", since the rows are not grouped by it.`);
    }
    if (!group && (period !== undefined || !allowed.measures.has(name))) {
      refuse(
        `Cannot order by "${excerpt(text)}". ${chooseFrom([...groups.map((other) => other.name), ...allowed.measures.keys()])}`,
      );
    }
    memo(terms, name, () => ({ path: name, descending, nulls: group?.nulls }));
  }
  return [...terms.values()];
}

async function readGrouping(context: RequestContext, entity: EntityMetadata): Promise<AskedGrouping> {
  const { route, request, params } = context;
  const declared = route.declarations.aggregates?.groups;
  const allowed = resolveAggregates(route, entity, typeof declared === 'function' ? await declared(request) : declared);
  const errors = new ErrorBag();
  const read = <T>(key: string, reader: (texts: string[]) => T): T | undefined =>
    errors.attempt(() => reader(params.list(key).map((item) => String(item).trim())), key);
  const groups = read(route.names.group, (texts) => readGroups(texts, allowed));
  const listed = read(route.names.measures, (texts) => readMeasures(texts, allowed))!;
  const ordering = read(orderingKeyOf(route), (texts) => readOrdering(texts, allowed, groups))!;
  errors.throwIfAny();
  const visibility = context.access.visibility('list');
  const admit = (key: string, asked: readonly (Measure | GroupByField)[]): Promise<void> =>
    admitPaths(
      visibility,
      entity,
      key,
      asked.flatMap(({ name, path }) => (path ? { name, path } : [])),
    );
  const orderedBy = ordering.flatMap(({ path }) => allowed.measures.get(path) ?? []);
  await admit(route.names.group, groups!);
  await admit(orderingKeyOf(route), orderedBy);
  if (params.list(route.names.measures).length > 0) await admit(route.names.measures, listed);
  const isHidden = await loadPaths(
    visibility,
    entity,
    listed.flatMap(({ path }) => path ?? []),
  );
  const shown = listed.filter(({ path }) => !path || !isHidden(path));
  const measures = [...new Set([...shown, ...orderedBy])];
  return { groups: groups!, measures, ordering, shown: [...groups!, ...shown].map(({ name }) => name) };
}

const asked = new WeakMap<RequestContext, Promise<AskedGrouping>>();

/** What the request asks for, or a `ValidationError`. The app's function for the groups runs once for a request. */
export function askedGrouping(context: RequestContext, entity: EntityMetadata): Promise<AskedGrouping> {
  return memo(asked, context, () => readGrouping(context, entity));
}
