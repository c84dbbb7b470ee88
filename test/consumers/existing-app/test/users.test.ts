import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { MEMBER, useApp } from './app';

const { send, stored, logged, nest } = useApp();

const EVE = {
  id: 2,
  email: 'eve@stone.example',
  name: 'Eve Marsh',
  role: 'editor',
  active: true,
  createdAt: '2024-02-10T12:00:00.000Z',
};
const DEE = { email: 'dee@example.com', password: 'long enough', name: 'Dee Field' };

const idsOf = (rows: { id: number }[]) => rows.map(({ id }) => id);
const refusal = (errors: object) => ({ status: 422, body: { status: 422, errors } });

afterEach(() => expect(logged.splice(0)).toEqual([]));

describe.each([
  ['the hand-written controller', '/v1/users'],
  ['the generic controller', '/v2/users'],
])('%s', (_name, users) => {
  it("lists a page in the app's envelope, with no password", async () => {
    expect(await send('GET', `${users}?page=2&limit=1`)).toEqual({
      status: 200,
      body: { data: [EVE], meta: { page: 2, limit: 1, total: 5, hasNextPage: true } },
    });
  });

  it.each([
    ['', [1, 2, 3, 4, 5], { page: 1, limit: 10, total: 5, hasNextPage: false }],
    ['limit=2&page=3', [5], { page: 3, limit: 2, total: 5, hasNextPage: false }],
    ['page=9', [], { page: 9, limit: 10, total: 5, hasNextPage: false }],
    ['limit=500', [1, 2, 3, 4, 5], { page: 1, limit: 50, total: 5, hasNextPage: false }],
    ['role=member&limit=2', [3, 4], { page: 1, limit: 2, total: 3, hasNextPage: true }],
    ['search=nobody', [], { page: 1, limit: 10, total: 0, hasNextPage: false }],
  ])('pages ?%s', async (query, ids, meta) => {
    const { body } = await send('GET', `${users}?${query}`);
    expect([idsOf(body.data), body.meta]).toEqual([ids, meta]);
  });

  it.each([
    ['role=admin,editor', [1, 2]],
    ['role=admin&role=editor', [1, 2]],
    ['active=false', [4]],
    ['createdFrom=2024-02-10T12:00:00Z&createdBefore=2024-04-10T12:00:00Z', [2, 3]],
    ['search=STONE', [1, 2]],
    ['search=%25', [4]],
    ['sort=name', [1, 4, 3, 5, 2]],
    ['sort=-name', [2, 5, 3, 4, 1]],
    ['sort=name,email', [1, 4, 5, 3, 2]],
    ['role=member&active=true&search=brook&sort=-createdAt', [5, 3]],
  ])('lists ?%s', async (query, ids) => {
    expect(idsOf((await send('GET', `${users}?${query}`)).body.data)).toEqual(ids);
  });

  it.each(['role=owner', 'active=maybe', 'createdFrom=soon', 'sort=password', 'limit=0', 'password=x'])(
    "refuses ?%s in the app's format",
    async (query) => {
      expect(await send('GET', `${users}?${query}`)).toEqual(refusal({ [query.split('=')[0]]: expect.any(String) }));
    },
  );

  it('shows a user, with no password', async () => {
    expect(await send('GET', `${users}/2`)).toEqual({ status: 200, body: EVE });
  });

  it.each([
    ['GET', undefined],
    ['PATCH', {}],
    ['DELETE', undefined],
  ])('answers %s of a missing user with a 404', async (method, body) => {
    expect((await send(method, `${users}/99`, body)).status).toBe(404);
  });

  it("creates a user with the DTO's transforms and the service's hash", async () => {
    expect(await send('POST', users, { ...DEE, email: 'Dee@Example.com', password: ' as typed ' })).toEqual({
      status: 201,
      body: { id: 6, email: DEE.email, name: DEE.name, role: 'member', active: true, createdAt: expect.any(String) },
    });
    expect((await stored())[5].password).not.toContain('as typed');
    expect((await send('GET', users, undefined, `${DEE.email}: as typed `)).status).toBe(200);
    expect((await send('GET', users, undefined, `${DEE.email}:as typed`)).status).toBe(401);
  });

  it.each([{ name: 'Eve Hill' }, { role: 'admin', active: false }, { email: EVE.email }, {}])(
    'changes only %j',
    async (changes) => {
      const before = await stored();
      expect(await send('PATCH', `${users}/2`, changes)).toEqual({ status: 200, body: { ...EVE, ...changes } });
      expect(await stored()).toEqual(before.map((user) => (user.id === 2 ? { ...user, ...changes } : user)));
    },
  );

  it('changes a password through the service', async () => {
    expect(await send('PATCH', `${users}/2`, { password: ' a new one ' })).toEqual({ status: 200, body: EVE });
    expect((await send('GET', users, undefined, `${EVE.email}: a new one `)).status).toBe(200);
    expect((await send('GET', users, undefined, `${EVE.email}:password`)).status).toBe(401);
  });

  it('deletes a user through the service, which also deactivates them', async () => {
    expect(await send('DELETE', `${users}/2`)).toEqual({ status: 204 });
    expect((await stored())[1]).toMatchObject({ active: false, deletedAt: expect.anything() });
    expect((await send('GET', `${users}/2`)).status).toBe(404);
    expect(idsOf((await send('GET', users)).body.data)).toEqual([1, 3, 4, 5]);
  });

  describe.each([
    ['POST', '', DEE],
    ['PATCH', '/2', {}],
  ])('%s', (method, path, valid) => {
    it.each([
      [
        { email: 'dee', password: 'short' },
        { email: 'email must be an email', password: 'password must be longer than or equal to 8 characters' },
      ],
      [{ name: '' }, { name: 'name should not be empty' }],
      [{ name: null }, { name: 'name should not be empty, name must be a string' }],
      [{ role: 'owner' }, { role: 'role must be one of the following values: admin, editor, member' }],
      [{ active: 'yes' }, { active: 'active must be a boolean value' }],
      [{ email: 'ADA@example.com' }, { email: 'emailAlreadyExists' }],
      [{ deletedAt: '2024-01-01' }, { deletedAt: expect.any(String) }],
    ])("refuses %j in the app's format", async (body, errors) => {
      const before = await stored();
      expect(await send(method, users + path, { ...valid, ...body })).toEqual(refusal(errors));
      expect(await stored()).toEqual(before);
    });
  });

  it('refuses a new user that lacks a required field', async () => {
    expect(await send('POST', users, { ...DEE, email: undefined })).toEqual(
      refusal({ email: 'email must be an email' }),
    );
  });

  it.each([
    ['GET', '', undefined, 200],
    ['GET', '/2', undefined, 200],
    ['POST', '', DEE, 403],
    ['PATCH', '/3', { role: 'admin' }, 403],
    ['DELETE', '/2', undefined, 403],
  ])('guards %s /users%s', async (method, path, body, status) => {
    const before = await stored();
    expect((await send(method, users + path, body, '')).status).toBe(401);
    expect((await send(method, users + path, body, MEMBER)).status).toBe(status);
    expect(await stored()).toEqual(before);
  });

  it('has no PUT', async () => {
    expect((await send('PUT', `${users}/2`, DEE)).status).toBe(404);
  });

  it('documents its routes, its parameters and the envelope', () => {
    const { paths, components } = SwaggerModule.createDocument(nest(), new DocumentBuilder().build());
    const [list, detail] = [paths[`/api${users}`], paths[`/api${users}/{id}`]];
    expect([Object.keys(list).sort(), Object.keys(detail).sort()]).toEqual([
      ['get', 'post'],
      ['delete', 'get', 'patch'],
    ]);
    expect(list.get?.parameters?.map((parameter) => 'name' in parameter && parameter.name).sort()).toEqual(
      'active createdBefore createdFrom limit page role search sort'.split(' '),
    );
    const { content } = list.get?.responses[200] as { content: Record<string, { schema: { $ref?: string } }> };
    const { schema } = content['application/json'];
    expect(schema.$ref ? components?.schemas?.[schema.$ref.split('/').pop()!] : schema).toMatchObject({
      properties: { data: { type: 'array' }, meta: { type: 'object' } },
    });
  });
});

// The guide, docs/existing-app.md, lists these.
describe('where the two differ', () => {
  const both = async (method: string, path: string, body?: object) => [
    await send(method, `/v1/users${path}`, body),
    await send(method, `/v2/users${path}`, body),
  ];

  it.each([
    ['GET', '?page=0', undefined, [422, 404]],
    ['GET', '/abc', undefined, [400, 404]],
    ['GET', '/2?active=false', undefined, [200, 404]],
    ['GET', '/2?colour=red', undefined, [200, 422]],
    ['GET', '?active=yes', undefined, [422, 200]],
    ['PATCH', '/2', { id: 7 }, [422, 200]],
    ['PATCH', '/99', { name: '' }, [422, 404]],
  ])('%s /users%s with the body %j has the statuses %j', async (method, path, body, statuses) => {
    expect((await both(method, path, body)).map(({ status }) => status)).toEqual(statuses);
  });

  it('only the generic controller trims text', async () => {
    const first = await send('PATCH', '/v1/users/2', { name: ' Eve ' });
    const second = await send('PATCH', '/v2/users/3', { name: ' Cy ' });
    expect([first.body.name, second.body.name]).toEqual([' Eve ', 'Cy']);
  });

  it('only the generic controller searches for each word', async () => {
    expect((await both('GET', '?search=stone+ada')).map(({ body }) => idsOf(body.data))).toEqual([[], [1]]);
  });
});
