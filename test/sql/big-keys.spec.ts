import { expect, test } from '@jest/globals';
import { ModelController, ModelSerializer } from 'nestjs-filternaut';
import { Entity, JoinTable, ManyToMany, PrimaryColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';

@Entity()
class Label {
  @PrimaryColumn('bigint') id: string;
}

@Entity()
class Parcel {
  @PrimaryColumn('bigint') id: string;
  @ManyToMany(() => Label, { cascade: true })
  @JoinTable({ name: 'link', joinColumn: { name: 'parcel' }, inverseJoinColumn: { name: 'label' } })
  labels: Label[];
}

// A JavaScript number rounds the second to the first.
const [EVEN, ODD] = ['9007199254740992', '9007199254740993'];

const db = useDatabase([Label, Parcel], (dataSource) =>
  dataSource.query(`INSERT INTO label VALUES (${EVEN}), (${ODD})`),
);

test('the links of a row with a big key are changed, and those of its neighbour are not', async () => {
  const fields = ['id', 'labels'];
  const serializer = new ModelSerializer(Parcel, { fields, writable: fields });
  const app = await db.serve([ModelController.asView({ path: 'parcels', entity: Parcel, serializer })]);
  /** The last digits of each link's keys. */
  const links = async () =>
    (await db.dataSource.query('SELECT parcel % 10 AS p, label % 10 AS l FROM link ORDER BY 1, 2')).map(
      ({ p, l }) => `${p}-${l}`,
    );

  await app.post('/parcels', { id: EVEN, labels: [EVEN] });
  await app.post('/parcels', { id: ODD, labels: [ODD] });
  expect(await links()).toEqual(['2-2', '3-3']);
  expect((await app.patch(`/parcels/${ODD}`, { labels: [EVEN] })).body).toEqual({ id: ODD, labels: [EVEN] });
  expect(await links()).toEqual(['2-2', '3-2']);
  await app.patch(`/parcels/${ODD}`, { labels: [ODD] });
  expect(await links()).toEqual(['2-2', '3-3']);
  expect((await app.delete(`/parcels/${ODD}`)).status).toBe(204);
  expect(await links()).toEqual(['2-2']);
});

test('a hook gets a small value of a big key as find loads it, and a link that is sent back is no new row', async () => {
  await db.dataSource.query('INSERT INTO label VALUES (5)');
  const fields = ['id', 'labels'];
  const serializer = new ModelSerializer(Parcel, { fields, writable: fields });
  const sent = [];
  class Parcels extends ModelController.asView({ path: 'parcels', entity: Parcel, serializer }) {
    getQueryset() {
      return db.dataSource.createQueryBuilder(Parcel, 'parcel').leftJoinAndSelect('parcel.labels', 'label');
    }
    preSave(_request, parcel) {
      sent.push(parcel.labels[0].id);
    }
  }
  const app = await db.serve([Parcels]);
  const { body } = await app.post('/parcels', { id: '7', labels: ['5'] });
  expect((await app.put('/parcels/7', body)).body).toEqual({ id: '7', labels: ['5'] });
  const { id } = await db.dataSource.manager.findOneBy(Label, { id: '5' });
  expect(sent).toEqual([id, id]);
});
