import { LRUCache } from 'lru-cache';
import type { EntityMetadata, EntityTarget, ObjectLiteral } from 'typeorm';
import { ErrorBag } from '../common/error-bag.js';
import { ConfigurationError } from '../common/errors.js';
import { memo } from '../common/memo.js';
import { arrayOf, type Parameter, type Schema } from '../common/openapi.js';
import { isList } from '../common/types.js';
import { chooseFrom, excerpt } from '../common/wording.js';
import type { Params } from '../params/params.js';
import { dotted } from '../q/lookups.js';
import { hiddenFieldError } from '../sql/compiler/hidden-fields.js';
import type { FieldCondition } from '../sql/model/paths.js';
import type { Selection } from '../sql/model/selection.js';
import { type Column, dataSourceOf } from '../sql/typeorm/builder.js';
import { DRY_RUN } from '../sql/visibility/visibility.js';
import { childrenOf, type CriteriaByPath, criteriaByPathOf, verifyShown } from './children.js';
import { type ChosenOutput, extraNamesOf } from './field-choice.js';
import { hiddenNamesIn, shapeWithout } from './hidden.js';
import { keysReadBy } from './input-schema.js';
import type { OutputField, SerializerOptions } from './options.js';
import { outputOf, type OutputSettings } from './output.js';
import { rowSchemaOf, withExpansions } from './row-schema.js';
import { namesIn, narrowShape, type Shape, shapeOf } from './shape.js';
import { type KnownKeys, knownKeysOf } from './unknown-fields.js';
import { type Writable, writablesOf } from './writable.js';

/** The names of the parameters by which a client chooses fields. */
interface FieldChoiceParams {
  readonly fields: string;
  readonly expand: string;
}

interface FieldChoiceRequest {
  readonly params: Params;
  readonly names: FieldChoiceParams;
  readonly withExtras?: boolean;
  /** The names of the fields that the caller may not read. */
  readonly hidden?: readonly string[];
}

/** How many combinations of `?fields=` and `?expand=` a route caches the output of, and with it the compiled SQL. */
const KEPT_CHOICES = 50;

function chosenNames(params: Params, key: string, errors: ErrorBag): string[] {
  if (!params.has(key)) return [];
  return [...new Set(errors.attempt(() => params.list(key), key)?.map((item) => dotted(String(item).trim())))];
}

function allowedAmong(
  chosen: readonly string[],
  known: readonly string[],
  key: string | undefined,
  errors: ErrorBag,
): string[] {
  const unknown = chosen.find((name) => !known.includes(name));
  if (unknown !== undefined) errors.add(key!, `"${excerpt(unknown)}" is not allowed. ${chooseFrom(known)}`);
  return chosen.filter((name) => known.includes(name));
}

/**
 * Says which fields a row shows, and which a body may set. A list reads only the columns that those fields need.
 *
 * @example
 * ```ts
 * const serializer = new ModelSerializer(Album, {
 *   fields: ['id', 'title', 'artist', 'tracks.name'],
 *   writable: ['title', 'artist'],
 * });
 * ```
 */
export class ModelSerializer<T extends ObjectLiteral = ObjectLiteral> {
  /** @internal */
  readonly options: SerializerOptions<ObjectLiteral>;
  readonly #outputs = new WeakMap<OutputSettings, WeakMap<EntityMetadata, LRUCache<string, ChosenOutput>>>();
  readonly #criteria = new WeakMap<OutputSettings, WeakMap<EntityMetadata, CriteriaByPath>>();
  readonly #writables = new WeakMap<EntityMetadata, readonly Writable[]>();
  readonly #knownKeys = new WeakMap<OutputSettings, WeakMap<EntityMetadata, KnownKeys>>();

  constructor(
    readonly entity: EntityTarget<T>,
    options: SerializerOptions<NoInfer<T>>,
  ) {
    if (!(entity as unknown) || !isList((options as Partial<typeof options> | undefined)?.fields)) {
      throw new ConfigurationError(
        'A ModelSerializer needs an entity and a list of "fields". If the entity is undefined, look for a circular import.',
      );
    }
    if (![undefined, 'ignore', 'refuse'].includes(options.unknownFields)) {
      throw new ConfigurationError('"unknownFields" must be "ignore" or "refuse".');
    }
    if (options.name !== undefined && !/^[\w.-]+$/.test(options.name)) {
      throw new ConfigurationError(
        `"${options.name}" cannot be the name of an OpenAPI schema. Use ASCII letters, digits, ".", "-" and "_".`,
      );
    }
    this.options = { ...options };
  }

  /** @internal The output for the fields that a client chose, or for all. */
  output(metadata: EntityMetadata, settings: OutputSettings, choice?: FieldChoiceRequest): ChosenOutput {
    const { choosable, expandable } = this.options;
    const errors = new ErrorBag();
    const chosen = (key: string | undefined): string[] =>
      key === undefined ? [] : chosenNames(choice!.params, key, errors);
    const keys = { expand: expandable && choice?.names.expand, fields: choosable ? choice?.names.fields : undefined };
    const [expanded, fields] = [chosen(keys.expand), chosen(keys.fields)];
    const withExtras = fields.length > 0 && choice?.withExtras === true;
    const hidden = choice?.hidden ?? [];
    for (const [key, names] of hidden.length > 0
      ? ([
          [keys.fields!, fields],
          [keys.expand!, expanded],
        ] as const)
      : []) {
      const refused = names.find((name) => hidden.some((other) => `${name}.`.startsWith(`${other}.`)));
      if (refused !== undefined) throw hiddenFieldError(key, refused);
    }

    const make = (): ChosenOutput => {
      const shape = this.shape(
        metadata,
        settings,
        allowedAmong(expanded, Object.keys(expandable ?? {}), keys.expand, errors),
      );
      const kept = allowedAmong(fields, namesIn(shape), keys.fields, errors);
      errors.throwIfAny();
      const extraNames = withExtras ? extraNamesOf(fields, shape) : [];
      const shown = shapeWithout(kept.length > 0 ? narrowShape(shape, [...kept, ...extraNames]) : shape, hidden);
      const output = outputOf(metadata, shown, this.childCriteria(metadata, settings), settings);
      return { ...output, choice: { fields, expand: expanded }, offered: shape, shape: shown, extraNames };
    };
    if (!errors.empty) return make();
    const outputs = memo(
      memo(this.#outputs, settings, () => new WeakMap()),
      metadata,
      () => new LRUCache({ max: KEPT_CHOICES }),
    );
    // A subscriber that is added after the boot may need whole entities.
    const { length: subscribers } = dataSourceOf(metadata).subscribers;
    return memo(outputs, JSON.stringify([subscribers, expanded, fields, withExtras, hidden]), make);
  }

  /** @internal */
  childCriteria(metadata: EntityMetadata, settings: OutputSettings): CriteriaByPath {
    return memo(
      memo(this.#criteria, settings, () => new WeakMap()),
      metadata,
      () => criteriaByPathOf(metadata, childrenOf(this.options), settings.options),
    );
  }

  /** @internal */
  writables(metadata: EntityMetadata): readonly Writable[] {
    return memo(this.#writables, metadata, () => writablesOf(metadata, this.options));
  }

  /** @internal The keys that a body may have, if any other is refused. */
  knownKeys(metadata: EntityMetadata, settings: OutputSettings): KnownKeys | undefined {
    const { unknownFields, input } = this.options;
    if (unknownFields !== 'refuse') return undefined;
    return memo(
      memo(this.#knownKeys, settings, () => new WeakMap()),
      metadata,
      () => knownKeysOf(this.shape(metadata, settings), this.writables(metadata), input ? keysReadBy(input) : []),
    );
  }

  /** @internal Whether rows show a `url` that the library makes. */
  showsLink(metadata: EntityMetadata, settings: OutputSettings): boolean {
    return this.shape(metadata, settings).get('url')?.kind === 'url';
  }

  /** @internal Whether rows show the value of one of their own columns. */
  showsColumn(metadata: EntityMetadata, settings: OutputSettings, column: Column): boolean {
    return [...this.shape(metadata, settings).values()].some(
      (member) => member.kind === 'value' && member.path.column === column && member.path.keys.length === 0,
    );
  }

  /** @internal The paths of the keys that a reply lacks of the nested rows that it shows. */
  unshownChildKeys(metadata: EntityMetadata, settings: OutputSettings): string[] {
    const under = (shape: Shape, writables: readonly Writable[]): string[] =>
      writables.flatMap(({ name, nested }) => {
        const member = shape.get(name);
        if (!nested || member?.kind !== 'nested') return [];
        const own = nested.key.map((part) => part.name).filter((key) => !member.shape.has(key.split('.')[0]!));
        return [...own, ...under(member.shape, nested.writables)].map((path) => `${name}.${path}`);
      });
    return under(this.shape(metadata, settings), this.writables(metadata));
  }

  /** @internal What is read when every relation is expanded. */
  widestSelection(metadata: EntityMetadata, settings: OutputSettings): Selection {
    const shape = this.shape(metadata, settings, Object.keys(this.options.expandable ?? {}));
    return outputOf(metadata, shape, this.childCriteria(metadata, settings), settings).selection;
  }

  /** @internal Throws for whatever in the options does not fit the entity. */
  verify(metadata: EntityMetadata, settings: OutputSettings): void {
    const expandable = Object.keys(this.options.expandable ?? {});
    const hidden = expandable.find((name) => !this.options.fields.includes(name));
    if (hidden !== undefined) {
      throw new ConfigurationError(`"${hidden}" is expandable, but is not in "fields". Add it there.`);
    }
    this.output(metadata, settings);
    verifyShown(this.childCriteria(metadata, settings), this.widestSelection(metadata, settings));
    this.writables(metadata);
  }

  /** @internal */
  rowSchema(metadata: EntityMetadata, settings: OutputSettings): Schema {
    const { expandable = {}, choosable = false } = this.options;
    const mask = {
      hiddenFieldsOf: settings.mayHideFields,
      conditionsOf: (given: FieldCondition) => DRY_RUN.conditionsOf(given),
    };
    const describe = (expanded: readonly string[]): Schema => {
      const shape = this.shape(metadata, settings, expanded);
      const certain = choosable ? new Map() : shapeWithout(shape, hiddenNamesIn(shape, metadata, mask, settings));
      return rowSchemaOf(shape, certain, { mayHide: settings.mayHide, linkPaths: () => settings.link(metadata).paths });
    };
    return withExpansions(describe([]), describe(Object.keys(expandable)));
  }

  /** @internal */
  parameters(metadata: EntityMetadata | undefined, settings: OutputSettings, names: FieldChoiceParams): Parameter[] {
    const { choosable, expandable } = this.options;
    const relations = Object.keys(expandable ?? {});
    const listOf = (values: string[] | undefined): Schema => arrayOf({ type: 'string', enum: values });
    return [
      ...(choosable
        ? [
            {
              name: names.fields,
              schema: listOf(metadata && namesIn(this.shape(metadata, settings, relations))),
              description: 'The fields to show.',
            },
          ]
        : []),
      ...(expandable
        ? [{ name: names.expand, schema: listOf(relations), description: 'The ids to show as rows.' }]
        : []),
    ];
  }

  /** @internal */
  isFor(metadata: EntityMetadata): boolean {
    const dataSource = dataSourceOf(metadata);
    return (
      (dataSource.hasMetadata(this.entity) && dataSource.getMetadata(this.entity) === metadata) ||
      metadata.inheritanceTree.includes(this.entity as never)
    );
  }

  private shape(
    metadata: EntityMetadata,
    { options, groups }: OutputSettings,
    expanded: readonly string[] = [],
  ): Shape {
    if (!this.isFor(metadata)) {
      const dataSource = dataSourceOf(metadata);
      const own = dataSource.hasMetadata(this.entity) ? dataSource.getMetadata(this.entity) : undefined;
      throw new ConfigurationError(
        `The serializer is for ${own?.name ?? 'another entity'}, but the rows are of ${metadata.name}. Give this route a @UseSerializer of its own.`,
      );
    }
    const { fields, expandable = {} } = this.options;
    return shapeOf(
      metadata,
      fields.flatMap<OutputField<ObjectLiteral>>((field) =>
        typeof field === 'string' && expanded.includes(field)
          ? expandable[field]!.map((name) => `${field}.${name}`)
          : field,
      ),
      { ...options, groups: groups() },
    );
  }
}
