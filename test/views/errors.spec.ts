import { UnprocessableEntityException } from '@nestjs/common';
import { describe, expect, test } from '@jest/globals';
import {
  BulkModelMixin,
  ConfigurationError,
  FilterSetBackend,
  ModelController,
  ModelSerializer,
  ValidationError,
} from 'nestjs-filternaut';
import { Column, Entity, ManyToOne, PrimaryColumn, Unique } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { MYSQL_FAMILY } from '../support/database.js';

@Entity()
class Club {
  @PrimaryColumn() id: number;
}

@Entity()
@Unique(['club', 'shirt'])
class Player {
  @PrimaryColumn() id: number;
  @Column({ name: 'e_mail', length: 40 }) email: string;
  @Column({ type: 'int', nullable: true }) shirt: number;
  @Column({ type: 'varchar', nullable: true, unique: true }) token: string;
  @ManyToOne(() => Club) club: Club;
}

const db = useDatabase([Club, Player], async (dataSource) => {
  // The entity does not know this index, as when a migration made it.
  await dataSource.query(`CREATE UNIQUE INDEX one_address ON player (${MYSQL_FAMILY ? 'e_mail' : 'lower(e_mail)'})`);
  await dataSource.manager.insert(Club, { id: 1 });
  const players = [1, 2].map((id) => ({ id, email: `${id}@club.test`, shirt: id, token: `t${id}`, club: { id: 1 } }));
  await dataSource.manager.insert(Player, players);
});

function serve(hooks = {}, options = {}) {
  const fields = ['id', { address: 'email' }, 'shirt', 'club'];
  const serializer = new ModelSerializer<any>(Player, { fields, writable: ['id', 'address', 'shirt', 'club'] });
  const Base: any = BulkModelMixin(ModelController);
  const View = Base.asView({
    path: 'players',
    entity: Player,
    serializer,
    backends: [FilterSetBackend],
    filterFields: ['shirt'],
  });
  Object.assign(View.prototype, hooks);
  return db.serve({ controllers: [View], options });
}

describe.each([
  ['default hooks', {}],
  ['an overridden hook', { preSave() {} }],
])('a unique clash under %s', (_name, hooks) => {
  const address = ['A row with this address already exists.'];
  const both = ['A row with this shirt and club already exists.'];
  const fresh = { id: 3, address: 'new@club.test' };
  test.each([
    ['POST', '', { id: 3, address: '1@club.test' }, { address }],
    ['POST', '', { ...fresh, id: 1 }, { id: ['A row with this id already exists.'] }],
    ['POST', '', { ...fresh, shirt: 1, club: 1 }, { shirt: both, club: both }],
    ['PATCH', '/2', { shirt: 1 }, { shirt: both }],
    ['POST', '/bulk', [fresh, { ...fresh, id: 4 }], { '1.address': address }],
    [
      'PATCH',
      '/bulk',
      [
        { id: 1, shirt: 9 },
        { id: 2, address: '1@club.test' },
      ],
      { '1.address': address },
    ],
  ])('is keyed by the field: %s %s %j', async (method, path, sent, errors) => {
    const app = await serve(hooks);
    const before = await app.rows('/players');
    const message = 'A row with these unique values already exists.';
    expect((await app.send(method, `/players${path}`, sent)).body).toEqual({
      statusCode: 409,
      error: 'Conflict',
      message,
      errors,
    });
    expect(await app.rows('/players')).toEqual(before);
  });
});

test('a clash in a column that no body sets names no column', async () => {
  const app = await serve({ preSave: (_request, player) => (player.token = 't1') });
  expect((await app.patch('/players/2', {})).body.errors).toEqual({
    __all__: ['A row with these unique values already exists.'],
  });
});

test('exceptionFactory makes the exception of every validation failure, and of nothing else', async () => {
  const exceptionFactory = (errors) => new UnprocessableEntityException({ fields: errors });
  const performDestroy = () => Promise.reject(new ValidationError('Still under contract.'));
  const app = await serve({ performDestroy }, { exceptionFactory });
  const replies = [
    await app.get('/players?shirt=x'),
    await app.post('/players', { id: 3 }),
    await app.delete('/players/1'),
  ];
  expect(replies.map(({ status, body }) => [status, body])).toEqual([
    [422, { fields: { shirt: [expect.any(String)] } }],
    [422, { fields: { address: ['This field is required'] } }],
    [422, { fields: { __all__: ['Still under contract.'] } }],
  ]);
  expect((await app.patch('/players/2', { shirt: 1 })).status).toBe(409);
  expect((await app.get('/players/9')).status).toBe(404);
});

test("a developer's mistake is a ConfigurationError", async () => {
  await expect(serve({}, { exceptionFactory: 422 })).rejects.toBeInstanceOf(ConfigurationError);
});
