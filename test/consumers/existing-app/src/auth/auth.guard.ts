import { type CanActivate, type ExecutionContext, Injectable, UnauthorizedException } from '@nestjs/common';
import type { Request } from 'express';
import type { User } from '../users/user.entity';
import { UsersService } from '../users/users.service';

/** Sets `request.user` from HTTP Basic credentials. */
@Injectable()
export class AuthGuard implements CanActivate {
  constructor(private readonly users: UsersService) {}

  async canActivate(context: ExecutionContext) {
    const request = context.switchToHttp().getRequest<Request & { user?: User }>();
    const [, encoded = ''] = /^Basic (.+)$/.exec(request.headers.authorization ?? '') ?? [];
    const [email, ...password] = Buffer.from(encoded, 'base64').toString().split(':');
    request.user = await this.users.authenticate(email, password.join(':'));
    if (!request.user) throw new UnauthorizedException();
    return true;
  }
}
