// Projects with members, their tasks, and tags: the entities and policies that the tests of access share.
import { and, or, policy, Q, visible } from 'nestjs-filternaut';
import {
  Column,
  type DataSource,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
} from 'typeorm';

@Entity()
export class Project {
  @PrimaryColumn() id: number;
  @Column({ length: 20 }) name: string;
  @DeleteDateColumn() deletedAt: Date | null;
  @OneToMany(() => Member, (member) => member.project) members: Relation<Member>[];
  @OneToMany(() => Task, (task) => task.project) tasks: Relation<Task>[];
}

@Entity()
export class Member {
  @PrimaryColumn() id: number;
  @Column() userId: number;
  @DeleteDateColumn() deletedAt: Date | null;
  @ManyToOne(() => Project, (project) => project.members, { onDelete: 'CASCADE' }) project: Relation<Project>;
}

@Entity()
export class Task {
  @PrimaryColumn() id: number;
  @Column({ length: 20 }) title: string;
  @Column({ default: 1 }) ownerId: number;
  @Column({ default: false }) secret: boolean;
  @Column({ default: 0 }) points: number;
  @ManyToOne(() => Project, (project) => project.tasks, { onDelete: 'CASCADE' }) project: Relation<Project> | null;
  @ManyToOne(() => Task, { onDelete: 'SET NULL' }) blocker: Relation<Task> | null;
  @ManyToMany(() => Tag, (tag) => tag.tasks) @JoinTable({ name: 'task_tag' }) tags: Relation<Tag>[];
}

@Entity()
export class Tag {
  @PrimaryColumn() id: number;
  @Column({ length: 20 }) name: string;
  @Column({ default: 1 }) tenantId: number;
  @ManyToMany(() => Task, (task) => task.tags, { onDelete: 'CASCADE' }) tasks: Relation<Task>[];
}

export const WORKSPACE = [Project, Member, Task, Tag];

export const POLICIES = [
  policy(Project, { read: ({ user }: any) => Q({ members__userId: user.id }) }),
  policy(Task, {
    read: async ({ user }: any) => and(visible('project'), or(Q({ secret: false }), Q({ ownerId: user.id }))),
    write: ({ user }: any) => Q({ ownerId: user.id }),
  }),
];

export interface Workspace {
  projects: { id: number; name: string; deleted?: boolean }[];
  members: { project: number; userId: number; deleted?: boolean }[];
  tasks: (Partial<Pick<Task, 'ownerId' | 'secret' | 'points'>> & {
    id: number;
    title: string;
    project: number | null;
    blocker?: number | null;
    tags?: number[];
  })[];
  tags: { id: number; name: string; tenantId?: number }[];
}

/** User 1 can read project 1, and tasks 1, 2 and 4. They were removed from project 3. */
export const ROWS: Workspace = {
  projects: [
    { id: 1, name: 'Garden' },
    { id: 2, name: 'Merger' },
    { id: 3, name: 'Archive' },
  ],
  members: [
    { project: 1, userId: 1 },
    { project: 1, userId: 2 },
    { project: 2, userId: 2 },
    { project: 3, userId: 1, deleted: true },
  ],
  tasks: [
    { id: 1, title: 'Dig', project: 1, points: 1, blocker: 5, tags: [1] },
    { id: 2, title: 'Plant', project: 1, points: 2, ownerId: 2, blocker: 1, tags: [1] },
    { id: 3, title: 'Surprise', project: 1, points: 4, ownerId: 2, secret: true, tags: [1, 2] },
    { id: 4, title: 'Water', project: 1, points: 8, secret: true, blocker: 3 },
    { id: 5, title: 'Sign', project: 2, points: 16, ownerId: 2, tags: [2] },
    { id: 6, title: 'File', project: 3, points: 32 },
    { id: 7, title: 'Stray', project: null, points: 64 },
  ],
  tags: [
    { id: 1, name: 'soon' },
    { id: 2, name: 'quiet' },
    { id: 3, name: 'foreign', tenantId: 2 },
  ],
};

/** Replaces all rows. */
export async function storeWorkspace(dataSource: DataSource, { projects, members, tasks, tags }: Workspace = ROWS) {
  await dataSource.transaction(async (manager) => {
    for (const table of ['task_tag', 'task', 'member', 'project', 'tag']) {
      await manager.query(`DELETE FROM ${dataSource.driver.escape(table)}`);
    }
    const insert = async (target, rows: object[]) =>
      rows.length > 0 && manager.createQueryBuilder().insert().into(target).values(rows).updateEntity(false).execute();
    const link = (id) => (id ? { id } : null);
    const deletedAt = ({ deleted = false }) => (deleted ? new Date(0) : null);
    await insert(
      Project,
      projects.map((row) => ({ ...row, deletedAt: deletedAt(row) })),
    );
    await insert(
      Member,
      members.map((row, index) => ({ ...row, id: index + 1, project: link(row.project), deletedAt: deletedAt(row) })),
    );
    await insert(Tag, tags);
    await insert(
      Task,
      tasks.map(({ blocker, tags, ...row }) => ({ ...row, project: link(row.project) })),
    );
    for (const { id, blocker } of tasks) if (blocker) await manager.update(Task, id, { blocker: link(blocker) });
    await insert(
      'task_tag',
      tasks.flatMap(({ id, tags = [] }) => tags.map((tagId) => ({ taskId: id, tagId }))),
    );
  });
}

/** Every stored task, with ids for its links. */
export async function storedTasks({ manager }: DataSource) {
  const tasks = await manager.find(Task, { loadRelationIds: true, withDeleted: true, order: { id: 'ASC' } });
  return tasks.map((task): any => ({ ...task, tags: task.tags.toSorted() }));
}
