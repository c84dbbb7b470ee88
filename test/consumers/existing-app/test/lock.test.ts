import { Controller } from '@nestjs/common';
import { UsersController } from '../src/users/v2/users.controller';
import { ON_POSTGRES, useApp } from './app';

@Controller({ path: 'users', version: '3' })
class AtomicUsersController extends UsersController {
  override atomic = true;
}

// SQLite has one connection, so there a service cannot wait for the library's lock.
(ON_POSTGRES ? describe : describe.skip)('on PostgreSQL, without atomic = false', () => {
  const { send, stored, logged } = useApp([AtomicUsersController]);

  it.each([
    ['PATCH', 'performUpdate', { name: 'Eve Hill' }],
    ['DELETE', 'performDestroy', undefined],
  ])('a %s whose service waits for the lock fails, and logs the cure', async (method, hook, body) => {
    const before = await stored();
    expect((await send(method, '/v3/users/2', body)).status).toBe(500);
    const log = logged.splice(0).join('\n');
    expect(log).toContain(hook);
    expect(log).toContain('atomic = false');
    expect(await stored()).toEqual(before);
    expect((await send(method, '/v2/users/2', body)).status).toBe(body ? 200 : 204);
  });
});
