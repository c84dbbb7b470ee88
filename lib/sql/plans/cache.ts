// The cache of compiled SQL. Its key is the shapes of all that the SQL depends on: the rules, the steps of the
// builder's plan, and the kind of query.
//
// For `?price__gte=10`, the condition's shape has the text `@ >= :1` and the value 10. The first request compiles `…
// WHERE price >= :filternaut_7`, and `Slots` records that `filternaut_7` took value 0. `?price__gte=25` has the same
// key, so it takes that SQL and binds its own value 0, which is 25.
import { LRUCache } from 'lru-cache';
import type { DataSource } from 'typeorm';
import { memo } from '../../common/memo.js';
import { type Shape, shapeNamed, Slots } from '../compiler/slots.js';
import type { StatementSettings, Visibility } from '../compiler/statement.js';
import { type Builder, dataSourceOf, entityOf, isOwnParameter, type QueryParameters } from '../typeorm/builder.js';
import { withNotesOf } from '../typeorm/notes.js';
import { planOf, type PlanStep } from './plan.js';
import { lengthPrefixed, shapeOfRules, uniqueIdOf } from './shapes.js';

const MOST_ENTRIES = 2000;
const MOST_CHARACTERS = 4_000_000;
/** A longer one is seldom asked for twice, and would push many others out. */
const LONGEST_ENTRY = 50_000;

/** SQL and whatever goes with it. It is shared between requests, so it must hold nothing of one. */
interface Compiled {
  readonly sql: string;
  readonly parameters: QueryParameters;
}

interface Entry {
  /** Its parameters are the constants alone. */
  readonly compiled: Compiled;
  /** Each other parameter, with the index of its value. */
  readonly slots: readonly (readonly [name: string, index: number])[];
}

const caches = new WeakMap<DataSource, LRUCache<string, Entry>>();

function newCache(): LRUCache<string, Entry> {
  return new LRUCache({
    max: MOST_ENTRIES,
    maxSize: MOST_CHARACTERS,
    maxEntrySize: LONGEST_ENTRY,
    sizeCalculation: ({ compiled, slots }, key) => key.length + compiled.sql.length + 20 * slots.length,
  });
}

function slotsFor(settings: StatementSettings, steps: readonly PlanStep[], own: readonly Shape[]): Slots {
  const slots = new Slots();
  const seen: Visibility[] = [];
  const addRules = (visibility: Visibility): void => {
    const isNew = !seen.includes(visibility);
    if (isNew) seen.push(visibility);
    slots.key += `sees ${seen.indexOf(visibility)}`;
    for (const [entity, rules] of isNew ? visibility.loadedRules() : []) {
      const shape = shapeOfRules(entity, rules);
      slots.key += ` ${uniqueIdOf(entity)} ${visibility.hasFieldRules ? [...visibility.hiddenFieldsOf(entity)].join() : ''} `;
      if (shape) slots.add(shape);
      else slots.isReusable = false;
    }
  };
  slots.add(shapeNamed(`${settings.withDeleted} ${uniqueIdOf(settings.options.computed)}`));
  addRules(settings.visibility);
  for (const { shape, visibility } of steps) {
    slots.add(shape);
    if (visibility) addRules(visibility);
  }
  for (const shape of own) slots.add(shape);
  return slots;
}

function entryOf(compiled: Compiled, { indexes, isReusable }: Slots): Entry | undefined {
  if (!isReusable) return undefined;
  const constants: QueryParameters = {};
  const slots: [string, number][] = [];
  for (const [name, value] of Object.entries(compiled.parameters)) {
    const index = indexes.get(name);
    if (index !== undefined) slots.push([name, index]);
    else if (indexes.has(name) || isOwnParameter(name)) constants[name] = value;
    else return undefined;
  }
  return { compiled: { ...compiled, parameters: constants }, slots };
}

function cached<T extends Compiled>(dataSource: DataSource, slots: Slots, write: () => T): T {
  const cache = memo(caches, dataSource, newCache);
  const known = slots.isReusable ? cache.get(slots.key) : undefined;
  if (!known) {
    const compiled = write();
    const entry = entryOf(compiled, slots);
    if (entry) cache.set(slots.key, entry);
    return compiled;
  }
  const parameters = Object.assign({}, known.compiled.parameters);
  for (const [name, index] of known.slots) parameters[name] = slots.values[index];
  return { ...known.compiled, parameters } as T;
}

/**
 * Writes SQL once for each shape, and after that only binds the values. `shapes` must cover all that `write` depends
 * on.
 */
export function compileOnce<T extends Compiled>(
  dataSource: DataSource,
  settings: StatementSettings,
  shapes: readonly Shape[],
  write: (settings: StatementSettings) => T,
): T {
  const { options, visibility, withDeleted } = settings;
  const slots = slotsFor(settings, [], shapes);
  return cached(dataSource, slots, () => write({ options, visibility, withDeleted, slots }));
}

/** The same for SQL that is made from a builder. `write` gets a clone. Only a builder that is still a plan has a shape. */
export function compileFrom<T extends Compiled>(
  source: Builder,
  settings: StatementSettings,
  shapes: readonly Shape[],
  write: (builder: Builder, settings: StatementSettings) => T,
): T {
  const plan = planOf(source);
  if (!plan) return write(source.clone(), settings);
  const { options, visibility, withDeleted } = settings;
  const entity = entityOf(source);
  const table = shapeNamed(
    `${uniqueIdOf(entity)} ${lengthPrefixed(entity.tablePath)}${lengthPrefixed(plan.base.alias)}`,
  );
  const slots = slotsFor(settings, plan.steps, [table, ...shapes]);
  return cached(dataSourceOf(source), slots, () => {
    const built = plan.steps.reduce(
      (builder, step) => step.apply(builder, slots),
      withNotesOf(source, plan.base.clone()),
    );
    return write(built, { options, visibility, withDeleted, slots });
  });
}
