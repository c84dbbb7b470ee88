import type { EntityTarget, ObjectLiteral } from 'typeorm';
import type { FilterDeclarations, OrderingField } from '../../backends/context.js';
import { requireModule } from '../../backends/require-module.js';
import type { PerRequest } from '../../common/types.js';
import type { BasePagination } from '../../pagination/base.js';
import type { Renderer } from '../../renderers/renderer.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import type { SerializerFunction } from '../../serializers/options.js';
import type { OrderTerm } from '../../sql/model/order-term.js';
import type { ComputedField } from '../../sql/options.js';
import { actionsOf } from './action-table.js';
import type { Permission } from './permissions.js';

/** What a client may ask of `GET /aggregate`. */
export interface AggregateOptions {
  /** What rows may be grouped by. They are written as in `@OrderingFields`. */
  readonly groups?: readonly OrderingField[] | PerRequest<readonly OrderingField[]>;
  /** The values of each group besides `count`. They are written as in `@ComputedFields`, and may be of the row's own columns. */
  readonly measures?: Readonly<Record<string, ComputedField>>;
}

/** All that our decorators say about a controller or a handler. */
export interface Declarations extends FilterDeclarations {
  readonly defaultOrdering?: readonly OrderTerm[];
  readonly aggregates?: AggregateOptions;
  readonly facetFields?: readonly string[];
  readonly computed?: Readonly<Record<string, ComputedField>>;
  /** Each parameter of the URL's path, with the property that it looks up. */
  readonly lookupFields?: readonly (readonly [parameter: string, path: string])[];
  /** Each parameter that names a parent, with the path from a row to that parent. */
  readonly parents?: readonly (readonly [parameter: string, path: string])[];
  readonly pagination?: BasePagination | null;
  readonly serializer?: ModelSerializer;
  /** Shows rows in place of `serializer`, which then only says what a body may set. */
  readonly serializerFunction?: SerializerFunction<ObjectLiteral>;
  readonly renderers?: readonly Renderer[];
  readonly permissions?: readonly Permission[];
  readonly unfiltered?: boolean;
  /** The handler takes `@Filtered()`. */
  readonly filtersItself?: boolean;
  readonly entity?: { readonly target: EntityTarget<ObjectLiteral>; readonly dataSource: string | undefined };
}

export type Class = abstract new (...args: never) => object;

const DECLARATIONS = Symbol.for('filternaut.declarations');

/** A class and its ancestors, the most distant first. */
export function classChainOf(type: Class): Class[] {
  const parent = Object.getPrototypeOf(type) as Class;
  return parent === Function.prototype ? [type] : [...classChainOf(parent), type];
}

function ownDeclarations(type: Class, method: string | symbol | undefined): Declarations | undefined {
  return Reflect.getOwnMetadata(DECLARATIONS, type, method!) as Declarations | undefined;
}

/** The later wins, except that permissions add up. */
export function mergeDeclarations(layers: readonly (Declarations | undefined)[]): Declarations {
  return layers.reduce<Declarations>(
    (all, layer) => ({
      ...all,
      ...layer,
      // A ModelSerializer also replaces the function of an earlier layer.
      ...(layer?.serializer && { serializerFunction: layer.serializerFunction }),
      ...(layer?.permissions && { permissions: [...(all.permissions ?? []), ...layer.permissions] }),
    }),
    {},
  );
}

export function addDeclarations(type: Class, method: string | symbol | undefined, declarations: Declarations): void {
  requireModule(type.prototype as object);
  // Decorators run from the bottom up, and permissions are checked from the top down.
  const below = ownDeclarations(type, method);
  const permissions = declarations.permissions && {
    permissions: [...declarations.permissions, ...(below?.permissions ?? [])],
  };
  Reflect.defineMetadata(DECLARATIONS, { ...below, ...declarations, ...permissions }, type, method!);
}

/** Runs decorators, and returns what they declare on a method. The class keeps none of it. */
export function captureDeclarations(type: Class, method: string, decorate: () => unknown): Declarations | undefined {
  const before = ownDeclarations(type, method);
  Reflect.deleteMetadata(DECLARATIONS, type, method);
  try {
    decorate();
    return ownDeclarations(type, method);
  } finally {
    Reflect.defineMetadata(DECLARATIONS, before, type, method);
  }
}

/** The key of `@Actions` that reaches each action. */
export const ALL_ACTIONS = 'all';

/** The method name under which the declarations of one key of `@Actions` are stored, such as `@Actions.destroy`. */
export const keyInActions = (key: string): string => `@Actions.${key}`;

/** What a class and its ancestors declare on themselves or, given a name, on that method, also through `@Actions`. */
export function declaredOn(type: Class, method?: string): Declarations {
  const under = (...keys: (string | undefined)[]): (Declarations | undefined)[] =>
    classChainOf(type).flatMap((ancestor) => keys.map((key) => ownDeclarations(ancestor, key)));
  const action = method && actionsOf(type).find(({ name }) => name === method);
  if (!action) return mergeDeclarations(under(method));
  // An action that follows another gets `all` through that one.
  const shared = action.follows ? [] : under(keyInActions(ALL_ACTIONS));
  return mergeDeclarations([...shared, ...under(keyInActions(method), method)]);
}
