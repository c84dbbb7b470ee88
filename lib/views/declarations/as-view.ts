import { Controller, type Type, UseFilters } from '@nestjs/common';
import type { EntityTarget, ObjectLiteral } from 'typeorm';
import type { Backend } from '../../backends/base.backend.js';
import type { OrderingField } from '../../backends/context.js';
import type { FilterFieldsItem } from '../../backends/filter-set.js';
import type { PerRequest } from '../../common/types.js';
import type { Filters } from '../../filters/tree.js';
import type { BasePagination } from '../../pagination/base.js';
import type { Renderer } from '../../renderers/renderer.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import type { SerializerFunction } from '../../serializers/options.js';
import type { ComputedField } from '../../sql/options.js';
import { type ActionOptions, Actions } from './actions.decorator.js';
import { addDeclarations, type AggregateOptions, type Class, type Declarations } from './declarations.js';
import { type DefaultOrder, LookupField, orderTermsOf, serializerDeclarations, UseRenderers } from './decorators.js';
import { Parent } from './parent.decorator.js';
import type { Permission } from './permissions.js';

/**
 * The settings of one list. Each does what the decorator of the like name does, as `searchFields` for `@SearchFields`.
 */
export interface ListOptions {
  readonly serializer?: ModelSerializer | SerializerFunction<ObjectLiteral>;
  readonly pagination?: BasePagination | null;
  readonly filters?: Filters;
  readonly filterFields?: readonly FilterFieldsItem[];
  readonly searchFields?: readonly string[] | PerRequest<readonly string[]>;
  readonly orderingFields?: readonly OrderingField[] | PerRequest<readonly OrderingField[]>;
  readonly defaultOrdering?: readonly DefaultOrder[];
  readonly computedFields?: Readonly<Record<string, ComputedField>>;
}

/** What `asView` takes in place of a class's decorators and properties. */
export interface ViewOptions<T extends ObjectLiteral> extends ListOptions {
  readonly path: string;
  readonly entity: EntityTarget<T>;
  readonly serializer?: ModelSerializer | SerializerFunction<NoInfer<T>>;
  /** The name of the data source, if it is not the default one. */
  readonly dataSource?: string;
  /** What `@Actions` takes. */
  readonly actions?: ActionOptions;
  readonly backends?: readonly Backend[];
  readonly permissions?: readonly Permission[];
  readonly renderers?: readonly Renderer[];
  readonly facetFields?: readonly string[];
  /** What `@Aggregates` takes. */
  readonly aggregates?: AggregateOptions;
  readonly lookupFields?: readonly (string | Readonly<Record<string, string>>)[];
  /** What `@Parent` takes. */
  readonly parent?: Readonly<Record<string, string>>;
  readonly allowEmpty?: boolean;
  readonly putAsCreate?: boolean;
  readonly atomic?: boolean;
  readonly checkVersion?: boolean;
}

function withoutUndefined<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}

export function listDeclarations(options: ListOptions): Declarations {
  const {
    serializer,
    pagination,
    filters,
    filterFields,
    searchFields,
    orderingFields,
    defaultOrdering,
    computedFields: computed,
  } = options;
  const declared = withoutUndefined({
    pagination,
    filters,
    filterFields,
    searchFields,
    orderingFields,
    computed,
    defaultOrdering: defaultOrdering && orderTermsOf(defaultOrdering),
  });
  // A list's own serializer replaces the controller's function.
  return serializer ? { ...declared, serializerFunction: undefined, ...serializerDeclarations(serializer) } : declared;
}

export function makeView<T extends ObjectLiteral>(base: Class, options: ViewOptions<T>): Type {
  const {
    path,
    entity,
    dataSource,
    actions,
    backends = [],
    permissions,
    facetFields,
    lookupFields,
    allowEmpty,
    putAsCreate,
  } = options;
  class View extends (base as unknown as Type<object>) {
    constructor(...dependencies: unknown[]) {
      super(...dependencies);
      Object.assign(
        this,
        withoutUndefined({ allowEmpty, putAsCreate, atomic: options.atomic, checkVersion: options.checkVersion }),
      );
    }
  }
  const words = path.match(/[a-z\d]+/gi) ?? [];
  Object.defineProperty(View, 'name', {
    value: `${words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('')}Controller`,
  });
  addDeclarations(View, undefined, {
    ...listDeclarations(options),
    ...withoutUndefined({ permissions, facetFields, aggregates: options.aggregates }),
    entity: { target: entity, dataSource },
  });
  if (lookupFields) LookupField(...lookupFields)(View);
  if (options.parent) Parent(options.parent)(View);
  if (options.renderers) UseRenderers(...options.renderers)(View);
  if (actions) Actions(actions)(View);
  UseFilters(...backends)(View);
  Controller(path)(View);
  return View;
}
