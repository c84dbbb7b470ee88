import { dotted } from '../../q/lookups.js';
import { decoratorFor } from './decorators.js';
import type { CheckedDecorator, NamedPaths } from './path-types.js';

/**
 * Puts a controller's rows under the parent that its path names. A parent that is missing or hidden is a 404, every
 * route is narrowed to it, and a new row is linked to it. Each value is the path to a parent, or to a unique column of one.
 *
 * @example
 * ```ts
 * @Controller('artists/:artistId/albums')
 * @Parent({ artistId: 'artist' })
 * class ArtistAlbumsController extends ModelController<Album> {}
 * ```
 */
export function Parent<const P extends Readonly<Record<string, string>>>(
  parents: P,
): CheckedDecorator<NamedPaths<[P]>> {
  return decoratorFor({ parents: Object.entries(parents).map(([parameter, path]) => [parameter, dotted(path)]) });
}
