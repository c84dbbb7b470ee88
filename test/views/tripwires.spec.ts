import { afterEach, expect, jest, test } from '@jest/globals';
import { RoutePathFactory } from '@nestjs/core/router/route-path-factory.js';
import { ReadOnlyModelController } from 'nestjs-filternaut';
import { SelectQueryBuilder } from 'typeorm';
import { useDatabase } from '../support/app.js';
import { Tag, WORKSPACE } from '../support/workspace.js';

const db = useDatabase(WORKSPACE);
const boot = () => db.serve([ReadOnlyModelController.asView({ path: 'tags', entity: Tag })]);
afterEach(() => void jest.restoreAllMocks());

test('the boot stops if TypeORM no longer renders the conditions that a backend cannot undo', async () => {
  const prototype = SelectQueryBuilder.prototype as any;
  const render = prototype.createWhereExpression;
  jest.spyOn(prototype, 'createWhereExpression').mockImplementation(function () {
    this.expressionMap.extraAppendedAndWhereCondition = '';
    return render.call(this);
  });
  await expect(boot()).rejects.toThrow(
    /version of TypeORM, in which these parts have changed: a builder's conditions\./,
  );
});

test('the boot stops if Nest makes its paths in another way', async () => {
  jest.spyOn(RoutePathFactory.prototype, 'create').mockReturnValue([]);
  await expect(boot()).rejects.toThrow(/version of Nest, in which these parts have changed: the router's paths\./);
});

test('an app boots on the supported versions', async () => {
  expect(await (await boot()).ids('/tags')).toEqual([]);
});
