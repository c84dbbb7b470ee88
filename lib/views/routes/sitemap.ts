import type { EntityMetadata } from 'typeorm';
import { isConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { verbOf } from '../nest/metadata.js';
import { type PathPattern, patternOf } from './path-pattern.js';
import type { Route } from './route.js';

/** One path of one route. */
export interface RoutePath {
  readonly route: Route;
  readonly pattern: PathPattern;
  /** How many segments at the end are the handler's own, and not its controller's. */
  readonly ownLength: number;
  /** The entity of its rows, if the boot can tell. */
  readonly entity: EntityMetadata | undefined;
}

/**
 * Runs `step`, and gives `undefined` for a `ConfigurationError`. The boot check of the route at fault reports that
 * error.
 */
export function unlessMisconfigured<T>(step: () => T): T | undefined {
  try {
    return step();
  } catch (error) {
    if (isConfigurationError(error)) return undefined;
    throw error;
  }
}

export function routePathsOf(route: Route): RoutePath[] {
  const { injector, controller, handler } = route;
  const entity = unlessMisconfigured(() => route.entity(injector.sharedOrBlank(controller)));
  return injector
    .fullPathsOf(controller, handler)
    .map(({ path, own }) => ({ route, pattern: patternOf(path), ownLength: patternOf(own).length, entity }));
}

/** Where the routes of one app are. Ask it only once the app starts, when its prefix and its versions are set. */
export class Sitemap {
  private readonly byVerb = new Map<string, readonly RoutePath[]>();

  constructor(private readonly routes: () => readonly Route[]) {}

  /** The paths of the actions that name one row. */
  get details(): RoutePath[] {
    return this.routes()
      .filter(({ action }) => action?.detail)
      .flatMap(routePathsOf);
  }

  /** Drops what was worked out before the app had its prefix, as for a document that was built early. */
  forget(): void {
    this.byVerb.clear();
  }

  /** The paths that answer a verb, in the order in which Nest registers them. */
  answering(verb: 'GET' | 'PATCH'): readonly RoutePath[] {
    return memo(this.byVerb, verb, () =>
      this.routes()
        .filter(({ handler }) => [verb, 'ALL'].includes(verbOf(handler)))
        .flatMap(routePathsOf),
    );
  }
}
