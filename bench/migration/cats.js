// The guide's entities, with rows that tell each URL from its near misses.
import { DataSource, EntitySchema } from 'typeorm';
import { DATABASES } from '../support/databases.js';

export class Cat {}
class Home {}
class Toy {}

function schemas(db) {
  const postgres = db === 'postgres';
  const id = { type: Number, primary: true };
  const text = { type: String, nullable: true };
  const number = { type: Number, nullable: true };
  const date = { type: postgres ? 'timestamp' : 'datetime', nullable: true };
  const deletedAt = { ...date, deleteDate: true };
  const schema = (target, columns, relations) => new EntitySchema({ name: target.name, target, columns, relations });
  return [
    schema(Home, { id, street: text }),
    schema(
      Toy,
      { id, name: { type: String }, price: number, deletedAt },
      { cat: { type: 'many-to-one', target: 'Cat', inverseSide: 'toys' } },
    ),
    schema(
      Cat,
      {
        id,
        name: { type: String },
        nickname: text,
        color: text,
        age: number,
        seenAt: date,
        roles: postgres ? { type: 'text', array: true } : { type: 'simple-array' },
        health: { type: postgres ? 'jsonb' : 'simple-json' },
        deletedAt,
      },
      {
        home: { type: 'many-to-one', target: 'Home' },
        toys: { type: 'one-to-many', target: 'Toy', inverseSide: 'cat' },
      },
    ),
  ];
}

const DELETED = new Date('2024-01-01T00:00:00Z');
const seen = (dayAndHour) => new Date(`2024-03-${dayAndHour}:00:00Z`);

const [ELM, OAK, NO_STREET] = ['Elm', 'Oak', null].map((street, index) => ({ id: index + 1, street }));

const CATS = [
  { name: 'Milo', color: 'black', age: 3, home: ELM, seenAt: seen('09T08'), roles: ['hunter', 'napper'] },
  { name: 'Mimi', color: 'white', age: 5, home: OAK, seenAt: seen('10T09'), roles: ['hunter'] },
  { name: 'Jimi', color: 'ginger', age: 2, home: NO_STREET, seenAt: seen('10T12'), health: { chipped: true } },
  { name: 'Black Jack', color: 'ginger', age: 4, seenAt: seen('11T08'), health: { chipped: false, weight: 6 } },
  { name: 'Jack', color: 'black', age: 6, home: ELM, nickname: 'Milo', roles: ['napper', 'singer', 'hunter'] },
  { name: 'Cleo', age: 3, nickname: 'Queen', health: { chipped: true, weight: 4 } },
  { name: 'Otto', color: 'off-white', home: OAK, seenAt: seen('02T08'), roles: ['napper'] },
  { name: 'Willow', color: '', age: 1, home: NO_STREET },
  { name: 'Tom', color: 'white', age: 9, deletedAt: DELETED },
  { name: 'Zoë', color: 'grey', age: 3, roles: ['hunter', 'napper'], health: { weight: 4 } },
  { name: 'Blackie', color: 'white', age: 7 },
  { name: 'Pip', color: 'grey', age: 8, home: ELM },
  { name: 'Rex', color: 'grey', age: 10, home: NO_STREET },
].map((cat, index) => ({ id: index + 1, roles: [], health: {}, ...cat }));

const TOYS = [
  ['Milo', 'Ball', 5],
  ['Milo', 'Mouse', 1],
  // A ball and a toy that costs 5 or more, but no ball that does.
  ['Mimi', 'Ball', 2],
  ['Mimi', 'String', 8],
  ['Jimi', 'Ball', 3],
  ['Jimi', 'Ball', 4],
  ['Black Jack', 'Mouse', null],
  ['Jack', 'String', 5],
  ['Jack', 'Kite', null],
  ['Cleo', 'Ball', 9],
  ['Cleo', 'Bell', 2, DELETED],
  ['Otto', 'Bell', 7],
  ['Tom', 'Ball', 6],
  ['Pip', 'Ball', 1],
  ['Pip', 'Mouse', 3],
].map(([owner, name, price, deletedAt], index) => {
  const { id } = CATS.find((cat) => cat.name === owner);
  return { id: index + 1, cat: { id }, name, price, deletedAt };
});

export async function openCats(db) {
  const options = await DATABASES[db].create('filternaut_migration');
  const dataSource = new DataSource({ ...options, entities: schemas(db), dropSchema: true, synchronize: true });
  await dataSource.initialize();
  // TypeORM writes to the objects that it inserts, and the next database needs them as they were.
  const insert = (entity, rows) => dataSource.manager.insert(entity, structuredClone(rows));
  await insert(Home, [ELM, OAK, NO_STREET]);
  await insert(Cat, CATS);
  await insert(Toy, TOYS);
  return dataSource;
}
