import assert from 'node:assert/strict';
import { ours, Project, raw, Task, TENANT_HEADER } from '../contenders/tasks.js';
import { startApp } from '../support/app.js';
import { lineUp, race, warmUp } from '../support/race.js';
import { printTable, spread, times, whole } from '../support/report.js';
import { insert, withEmptyStore } from '../support/store.js';

const [TENANTS, PROJECTS, TASKS, WARM_UP, EACH] = [200, 2000, 100_000, 2000, 6000];

const SCENARIO = {
  title: 'Page of 20, one to-one relation shown',
  route: 'tasks',
  values: [3, 47, 101, 150, 198].map((tenant) => ({ tenant })),
};

const tenantOf = (id) => 1 + (id % TENANTS);
const rowsOf = (length, more) =>
  Array.from({ length }, (_, index) => index + 1).map((id) => ({ id, tenantId: tenantOf(id), ...more(id) }));

/** Every seventh task is in another tenant's project, which the policy must hide. */
const projectOf = (id) => 1 + ((id % 7 === 0 ? id : id - 1) % PROJECTS);

async function seed(store) {
  const { dataSource, database } = store;
  const projects = rowsOf(PROJECTS, (id) => ({ name: `Project ${id}` }));
  const tasks = rowsOf(TASKS, (id) => ({ title: `Task ${id}`, projectId: projectOf(id) }));
  await insert(store, dataSource.getMetadata(Project), projects);
  await insert(store, dataSource.getMetadata(Task), tasks);
  await dataSource.query(database.analyze(['project', 'task']));
}

/** The path never changes, so the tenant takes the place of the URL that varies between rounds. */
const contenderOf = (name, app) => ({
  name,
  urls: { tasks: ({ tenant }) => `${tenant}` },
  get: (tenant) => app.get('/tasks', { [TENANT_HEADER]: tenant }),
  read: ({ results, count }) => ({ rows: results, count }),
  close: app.close,
});

async function measure(store) {
  await seed(store);
  const contenders = [];
  try {
    for (const { name, module } of [ours, raw]) contenders.push(contenderOf(name, await startApp(module(store))));
    const entrants = await lineUp(contenders, SCENARIO);
    for (const { rows, count } of entrants[0].answers) {
      assert.equal(count, TASKS / TENANTS, "The count is not that of one tenant's tasks");
      const hidden = rows.filter(({ project }) => project === null).length;
      assert.ok(hidden > 0 && hidden < rows.length, 'A page must have both shown and hidden projects');
    }
    await warmUp(entrants, WARM_UP);
    return await race(entrants, EACH);
  } finally {
    for (const contender of contenders) await contender.close();
  }
}

export async function run({ store: { db } }) {
  const { ours, raw } = await withEmptyStore(db, 'tenants', [Project, Task], measure);
  printTable(
    'Under a tenant policy',
    `${whole(TASKS)} rows of ${TENANTS} tenants, with an exact count. Milliseconds from request to JSON text: the median, and the quartiles in brackets.`,
    ['Scenario', 'Filternaut', 'Raw SQL', 'Ours ÷ raw', 'Rounds'],
    [[SCENARIO.title, spread(ours), spread(raw), times(ours.median / raw.median), ours.samples]],
  );
}
