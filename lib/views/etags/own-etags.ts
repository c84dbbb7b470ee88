// Tells whether an app sets ETags of its own, which the library must neither replace nor judge.
import { REGISTRY } from '../../backends/require-module.js';
import { LOGGER } from '../logger.js';
import { interceptorsOf, isClassSerializer } from '../nest/enhancers.js';
import { setsHeader } from '../nest/metadata.js';
import type { AdapterResponse, RequestContext } from '../request/context.js';
import { BUILT_IN } from '../routes/handlers.js';
import type { Route } from '../routes/route.js';
import type { Routing } from '../routes/routing.js';
import type { Sitemap } from '../routes/sitemap.js';
import { tagsIn } from './format.js';

/** The controllers that have answered with an ETag of the app's. Nothing else reveals a middleware that sets one. */
const seenWithOwn = new WeakSet<Routing>();

/** Whether the reply has an ETag already, or will get one from a function in Express's `etag` setting. */
export function hasOwnEtag(response: AdapterResponse): boolean {
  return response.getHeader('etag') !== undefined || typeof response.app?.get('etag') === 'function';
}

/** Once the reply is sent, records whether its ETag was the app's. */
export function watchForOwnEtag({ route, response, rawResponse }: RequestContext): void {
  rawResponse.once('finish', () => {
    const sent = response.getHeader('etag');
    if (sent !== undefined && tagsIn(String(sent)).length === 0) seenWithOwn.add(route.routing);
  });
}

function runsAppCode(route: Route): boolean {
  return (
    !Reflect.hasMetadata(BUILT_IN, route.handler) ||
    setsHeader(route.handler, 'etag') ||
    interceptorsOf(route).some((given) => !(REGISTRY in given) && !isClassSerializer(given))
  );
}

/** Whether a tag that is not the library's may be the app's. */
function mayHaveOwnEtags(context: RequestContext): boolean {
  const { route } = context;
  const details = route.routesFor('retrieve');
  return (
    seenWithOwn.has(route.routing) ||
    hasOwnEtag(context.response) ||
    details.length === 0 ||
    [route, ...details].some(runsAppCode)
  );
}

const warned = new WeakSet<Sitemap>();

/** Whether an `If-Match` that has none of the library's tags is the app's to check. */
export function leavesTagToApp(context: RequestContext): boolean {
  const { options, sitemap, controller, name } = context.route;
  if (options.ownEtags !== undefined || !mayHaveOwnEtags(context)) return options.ownEtags === true;
  if (!warned.has(sitemap)) {
    LOGGER.warn(
      `${controller.name}.${name} ignored an If-Match that the library did not make, since the app may have ETags of its own. If it has none, set the module option "ownEtags" to false, and such a write is a 412. If it checks them itself, set it to true.`,
    );
  }
  warned.add(sitemap);
  return true;
}
