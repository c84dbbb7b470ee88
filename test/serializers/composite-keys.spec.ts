import { expect, test } from '@jest/globals';
import { ModelController, ModelSerializer } from 'nestjs-filternaut';
import { Column, Entity, JoinColumn, ManyToOne, PrimaryColumn } from 'typeorm';
import { useDatabase } from '../support/app.js';

@Entity()
class Seat {
  @PrimaryColumn('int') line!: number;
  @PrimaryColumn('int') place!: number;
}

@Entity()
class Ticket {
  @PrimaryColumn('int') id!: number;
  @Column('int') line!: number;
  @Column('int') place!: number;
  @ManyToOne(() => Seat)
  @JoinColumn([
    { name: 'line', referencedColumnName: 'line' },
    { name: 'place', referencedColumnName: 'place' },
  ])
  seat!: Seat;
}

const db = useDatabase([Seat, Ticket]);

test('a writable relation to an entity with a composite primary key stops the boot, and names the columns', async () => {
  const serializer = new ModelSerializer(Ticket, { fields: ['id'], writable: ['seat'] });
  await expect(db.serve([ModelController.asView({ path: 'tickets', entity: Ticket, serializer })])).rejects.toThrow(
    /Make the columns of the foreign key writable instead.*"line", "place"/,
  );
});
