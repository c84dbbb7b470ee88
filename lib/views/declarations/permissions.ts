import { UnauthorizedException } from '@nestjs/common';
import type { Awaitable, HttpRequest } from '../../common/types.js';

/**
 * Decides who may use a route, and who may touch a row. It runs after Nest's guards, and may inject what it needs.
 * `false` is a 403.
 *
 * @example
 * ```ts
 * class IsOwner extends BasePermission {
 *   override hasObjectPermission(request: AuthedRequest, view: object, album: Album) {
 *     return request.method === 'GET' || album.ownerId === request.user.id;
 *   }
 * }
 * ```
 */
export abstract class BasePermission {
  /** The message of the 403. */
  message: string | undefined;

  /** Runs once for a request, before any row is read. */
  hasPermission(_request: HttpRequest, _view: object): Awaitable<boolean> {
    return true;
  }

  /** Runs for each row that is looked up, and not for those of a list. */
  hasObjectPermission(_request: HttpRequest, _view: object, _row: object): Awaitable<boolean> {
    return true;
  }
}

/** A permission, or its class for Nest to make. It need not extend {@link BasePermission}. */
export type Permission = Partial<BasePermission> | (new (...dependencies: never[]) => Partial<BasePermission>);

function userOf({ user }: HttpRequest): object {
  if (user) return user;
  throw new UnauthorizedException('Authentication credentials were not provided.');
}

/**
 * Answers 401 unless a guard or a middleware has set `request.user`.
 *
 * @example
 * ```ts
 * @UsePermissions(IsAuthenticated)
 * class AlbumsController extends ModelController<Album> {}
 * ```
 */
export class IsAuthenticated extends BasePermission {
  override hasPermission(request: HttpRequest, _view: object): Awaitable<boolean> {
    return Boolean(userOf(request));
  }
}

/**
 * Allows GET, HEAD and OPTIONS to anyone. Any other method is a 401 without a `request.user`.
 *
 * @example
 * ```ts
 * @UsePermissions(IsAuthenticatedOrReadOnly)
 * class AlbumsController extends ModelController<Album> {}
 * ```
 */
export class IsAuthenticatedOrReadOnly extends BasePermission {
  override hasPermission(request: HttpRequest, _view: object): Awaitable<boolean> {
    return ['GET', 'HEAD', 'OPTIONS'].includes(request.method) || Boolean(userOf(request));
  }
}

/**
 * Answers 401 without a `request.user`, and 403 unless its `isStaff` is `true` or `1`.
 *
 * @example
 * ```ts
 * @Actions({ destroy: [UsePermissions(IsAdminUser)] })
 * class AlbumsController extends ModelController<Album> {}
 * ```
 */
export class IsAdminUser extends BasePermission {
  override hasPermission(request: HttpRequest, _view: object): Awaitable<boolean> {
    const { isStaff } = userOf(request) as { isStaff?: unknown };
    return isStaff === true || isStaff === 1;
  }
}
