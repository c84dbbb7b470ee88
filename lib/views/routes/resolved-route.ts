import type { EntityMetadata } from 'typeorm';
import type { BaseFilterBackend } from '../../backends/base.backend.js';
import { hasTree } from '../../backends/tree.backend.js';
import { type FilterNode, isFilterNode } from '../../filters/tree.js';
import type { Route } from './route.js';

/** A route with its controller, entity, backends and filters, as the boot or one request finds them. */
export interface ResolvedRoute {
  readonly route: Route;
  /** The controller. A plain one has none of these settings. */
  readonly view: object & {
    readonly allowEmpty?: boolean;
    readonly putAsCreate?: boolean;
    readonly atomic?: boolean;
    readonly checkVersion?: boolean;
  };
  readonly entity: EntityMetadata | undefined;
  readonly backends: readonly BaseFilterBackend[];
  readonly trees: ReadonlyMap<BaseFilterBackend, FilterNode>;
}

/** Resolves a route with no request. It lacks the filters that a factory makes, and may lack the entity. */
export function resolveAtBoot(route: Route): ResolvedRoute {
  const { injector } = route;
  const view = injector.sharedOrBlank(route.controller);
  const entity = route.entity(view);
  const backends = [...(route.options.alwaysBackends ?? []), ...route.backends].map((backend) =>
    injector.instanceForSettings(backend),
  );
  const trees = backends.flatMap((backend) => {
    const tree = hasTree(backend) ? backend.treeFor({ route, view, entity }) : undefined;
    return isFilterNode(tree) ? [[backend, tree] as const] : [];
  });
  return { route, view, entity, backends, trees: new Map(trees) };
}

/** Whether the route is a PUT that creates a missing row. */
export const createsMissing = ({ route, view }: ResolvedRoute): boolean =>
  route.action?.createsAs !== undefined && view.putAsCreate === true;
