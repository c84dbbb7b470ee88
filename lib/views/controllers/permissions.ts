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

/** Wants a `request.user`, and answers 401 without one. */
export class IsAuthenticated extends BasePermission {
  override hasPermission(request: HttpRequest, _view: object): Awaitable<boolean> {
    return Boolean(userOf(request));
  }
}

/** Lets anyone read, and wants a `request.user` for anything else. */
export class IsAuthenticatedOrReadOnly extends BasePermission {
  override hasPermission(request: HttpRequest, _view: object): Awaitable<boolean> {
    return ['GET', 'HEAD', 'OPTIONS'].includes(request.method) || Boolean(userOf(request));
  }
}

/** Wants `request.user.isStaff`. */
export class IsAdminUser extends BasePermission {
  override hasPermission(request: HttpRequest, _view: object): Awaitable<boolean> {
    const { isStaff } = userOf(request) as { isStaff?: unknown };
    return isStaff === true || isStaff === 1;
  }
}
