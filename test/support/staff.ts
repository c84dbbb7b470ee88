// Employees, some of whose fields only HR may read or write.
import { policy } from 'nestjs-filternaut';
import {
  Column,
  type DataSource,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
  RelationId,
} from 'typeorm';

export class Home {
  @Column({ default: 'Oslo' }) city: string;
  @Column({ default: '' }) street: string;
}

@Entity()
export class Team {
  @PrimaryColumn('int') id: number;
  @Column({ default: 1 }) tenantId: number;
  @OneToMany(() => Employee, (employee) => employee.team) members: Relation<Employee>[];
}

@Entity()
export class Skill {
  @PrimaryColumn('int') id: number;
}

@Entity()
export class Employee {
  @PrimaryColumn('int') id: number;
  @Column({ length: 20 }) name: string;
  @Column({ default: 1 }) tenantId: number;
  @Column({ default: 0 }) salary: number;
  @Column({ default: '' }) remark: string;
  @Column({ default: 1 }) grade: number;
  @Column(() => Home) home: Home;
  @ManyToOne(() => Team, (team) => team.members) team: Relation<Team> | null;
  @Column('int', { nullable: true }) coachId: number | null;
  @ManyToOne(() => Employee, (employee) => employee.pupils) coach: Relation<Employee> | null;
  @OneToMany(() => Employee, (employee) => employee.coach) pupils: Employee[];
  @RelationId((employee: Employee) => employee.pupils) pupilIds: number[];
  @ManyToMany(() => Skill) @JoinTable({ name: 'has_skill' }) skills: Skill[];
}

export const STAFF = [Team, Skill, Employee];

const isHr = (request) => request.user?.isHr === true;

export const STAFF_POLICY = policy(Employee, {
  read: true,
  fields: {
    salary: { read: isHr },
    remark: { read: async (request) => isHr(request) },
    coach: { read: isHr },
    'home.street': { read: isHr },
    grade: { write: isHr },
    skills: { write: isHr },
  },
});

/** The values that only HR may read, for employees 1 to 3. */
export const SECRETS = [
  { salary: 300, remark: 'ash', coachId: null, street: 'High' },
  { salary: 100, remark: 'birch', coachId: 1, street: 'Low' },
  { salary: 200, remark: 'cedar', coachId: 1, street: 'Mid' },
];

export async function storeStaff(dataSource: DataSource, secrets = SECRETS) {
  const { manager } = dataSource;
  await manager.createQueryBuilder().update(Employee).set({ coachId: null }).execute();
  for (const table of ['has_skill', 'employee', 'skill', 'team']) await dataSource.query(`DELETE FROM ${table}`);
  await dataSource.query('INSERT INTO team (id) VALUES (1), (2)');
  await dataSource.query('INSERT INTO skill (id) VALUES (1), (2)');
  for (const [index, { salary, remark, street }] of secrets.entries()) {
    const row = { id: index + 1, name: ['Ann', 'Bob', 'Cy'][index], salary, remark, team: { id: index < 2 ? 1 : 2 } };
    await manager.insert(Employee, { ...row, home: { city: 'Oslo', street } });
  }
  for (const [index, { coachId }] of secrets.entries()) await manager.update(Employee, index + 1, { coachId });
  await dataSource.query('INSERT INTO has_skill VALUES (1, 1)');
}
