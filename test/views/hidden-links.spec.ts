import { beforeEach, describe, expect, test } from '@jest/globals';
import { applyQ, BaseFilterBackend, entityOf, ModelController, ModelSerializer, Q } from 'nestjs-filternaut';
import { Column, DeleteDateColumn, Entity, JoinTable, ManyToMany, PrimaryColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';

@Entity()
class Label {
  @PrimaryColumn() id: number;
  @Column() tenant: number;
  @DeleteDateColumn() deletedAt: Date;
}

@Entity()
class Post {
  @PrimaryColumn() id: number;
  @Column({ default: '' }) title: string;
  @ManyToMany(() => Label, { cascade: true }) @JoinTable() labels: Label[];
  @ManyToMany(() => Label) @JoinTable() lazyLabels: Promise<Label[]>;
}

class FirstTenant extends BaseFilterBackend {
  filterQueryset(_request, builder) {
    return entityOf(builder).target === Label ? applyQ(builder, Q({ tenant: 1 })) : builder;
  }
}

const [OWN, OTHER_OWN, FOREIGN, DELETED] = [1, 2, 3, 4];

const db = useDatabase([Label, Post], async ({ manager }) => {
  await manager.insert(
    Label,
    [OWN, OTHER_OWN, FOREIGN, DELETED].map((id) => ({ id, tenant: id === FOREIGN ? 2 : 1 })),
  );
  await manager.softDelete(Label, DELETED);
});

describe.each(['labels', 'lazyLabels'] as const)('replacing %s', (name) => {
  const serve = (alwaysBackends) => {
    const serializer = new ModelSerializer(Post, { fields: ['title', name], writable: ['title', name] });
    return db.serve({
      controllers: [ModelController.asView({ path: 'posts', entity: Post, serializer })],
      options: { alwaysBackends },
    });
  };
  const stored = async () => {
    const posts = db.dataSource.createQueryBuilder(Post, 'post').withDeleted().innerJoin(`post.${name}`, 'label');
    return (await posts.select('label.id', 'id').orderBy('label.id').getRawMany()).map(({ id }) => id);
  };

  beforeEach(async () => {
    await db.dataSource.manager.delete(Post, 1);
    await db.dataSource.manager.insert(Post, { id: 1 });
    await db.dataSource.createQueryBuilder().relation(Post, name).of(1).add([OWN, FOREIGN, DELETED]);
  });

  test.each([[[OWN]], [[OTHER_OWN]], [[]]])('with %j keeps the links that the client cannot see', async (ids) => {
    const app = await serve([FirstTenant]);
    expect((await app.patch('/posts/1', { [name]: ids })).body[name]).toEqual(ids);
    expect(await stored()).toEqual([...ids, FOREIGN, DELETED]);
  });

  test('with no scope keeps only the link to a soft-deleted row', async () => {
    await (await serve([])).patch('/posts/1', { [name]: [] });
    expect(await stored()).toEqual([DELETED]);
  });

  test('does not happen for a body without them', async () => {
    expect((await (await serve([FirstTenant])).patch('/posts/1', { title: 'New' })).body.title).toBe('New');
    expect(await stored()).toEqual([OWN, FOREIGN, DELETED]);
  });
});
